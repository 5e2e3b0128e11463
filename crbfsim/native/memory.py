"""Arrays for kernels: aligned, and if they are large, in memory that serves again."""

import math
import threading
import weakref

import numpy as np

from crbfsim.native.lowering import VECTOR_BYTES

_LEAST_BYTES = 1 << 18  # the C library keeps smaller arrays by itself
_KEPT = 2  # arrays of one name, since a loop still holds the last batch while it makes the next
_kept = threading.local()  # for each name: pieces of memory, each with a weak reference to the array that had it last


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """`np.zeros`, at a multiple of a vector's length. In NumPy's own arrays, each vector lies in two cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + VECTOR_BYTES, np.uint8)
    first = -memory.ctypes.data % VECTOR_BYTES
    return memory[first : first + size].view(dtype).reshape(shape)


def recycled(name: str, shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """`np.empty`, in the memory of one of this thread's last arrays of that name, if nothing refers to that any more.

    The system would clear new memory, and take old back on one thread.
    """
    count = math.prod(shape)
    size = count * np.dtype(dtype).itemsize
    if size < _LEAST_BYTES:
        return np.empty(shape, dtype)
    pieces = getattr(_kept, name, [])
    in_use = [(memory, last_array) for memory, last_array in pieces if last_array() is not None]
    free = [memory for memory, last_array in pieces if last_array() is None and len(memory) >= size]
    memory = free[0] if free else aligned((size,), np.uint8).data
    array: np.ndarray = np.frombuffer(memory, dtype, count)  # the base of all its views, since `memory` is no array
    setattr(_kept, name, [*in_use, (memory, weakref.ref(array))][-_KEPT:])
    return array.reshape(shape)
