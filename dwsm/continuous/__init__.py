"""Years of water, sediment, nitrogen and phosphorus on the same model as the storms."""
