"""Storms: rain over time at one or many gages."""
