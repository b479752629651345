"""Walks the computational sequence, keeps the mass balances and returns results."""
