"""The validated, immutable model, its schema and its computational sequence."""
