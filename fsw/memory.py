"""Memory that Python and C share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw._native import ffi
from fsw.records import layout
from fsw.records.record import Record


def block(size: int) -> NDArray[np.float64]:
    """At least `size` bytes of zeros, aligned for a double."""
    return np.zeros(size // 8 + 1)


def pointer(array: NDArray[Any]) -> Any:
    """For C to use while the caller keeps the array alive."""
    return ffi.cast("void *", ffi.from_buffer(array))


def overlay(record: type[Record], address: Any) -> layout.Struct:
    """A view of a struct that lies in memory which the caller keeps alive."""
    dtype = layout.dtype(record)
    return np.ndarray((), dtype, ffi.buffer(address, dtype.itemsize))
