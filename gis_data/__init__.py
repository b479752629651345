"""Files in and out, with no hydrology. Internal: the public interface is the `dwsm` package."""
