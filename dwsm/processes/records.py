"""Named numbers that a kernel reads and changes in place."""

from typing import Any

import numpy as np

Record = Any


def record(*names: str) -> np.dtype:
    return np.dtype([(name, float) for name in names])
