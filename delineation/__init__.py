"""Layers in, plain tables out. Internal: the public interface is the `dwsm` package."""
