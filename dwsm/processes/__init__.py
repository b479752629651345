"""The physics, one process a file: compiled kernels on arrays in SI units, with no I/O."""
