"""Analyses of monitored data, after CR655. They need no model."""
