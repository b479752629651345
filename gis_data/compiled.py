"""One way to compile a kernel: cached on disk, and free of the interpreter lock."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Kernel) -> Kernel:
    """Compile `function` on first use.

    Numba caches beside the source or, where the install is read-only, in the user's cache folder.
    """
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither place can be written, as in many containers
        numba.config.CACHE_DIR = _private_cache_folder()  # type: ignore[attr-defined]
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))


def _private_cache_folder() -> str:
    """A lasting temporary folder that only this user can write, since cached code gets executed."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"dwsm-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode & 0o022):
        return tempfile.mkdtemp(prefix="dwsm-kernels-")
    return str(folder)
