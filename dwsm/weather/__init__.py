"""Long records of weather."""
