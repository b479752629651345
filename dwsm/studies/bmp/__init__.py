"""Best management practices: what they do, scenarios of them, and where to put them."""
