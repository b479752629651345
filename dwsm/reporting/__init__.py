"""Plots, map layers and their styles."""
