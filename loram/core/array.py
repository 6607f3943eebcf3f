"""The type of every NumPy array, in a module that does not load Numba."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
