"""The record that tells a kernel what to do, and the memory in which it works.

Every kernel is `kernel(job)`, compiled once and reached through its address. So one parallel loop
serves them all, and a decoder is not compiled again for each source of frames.

Frames come in blocks of 16. An array of bits has the shape (block, node) and the type uint16: bit l
of an entry belongs to frame 16 * block + l. Its rows are `padded(n)` long.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numba.core.ccallback import CFunc

from crbfsim.native.jit import BARE, KernelCache, inline
from crbfsim.native.lowering import VECTOR_BYTES, RecordReference
from crbfsim.native.pointers import Pointer, fetch_add, indices, masks, peek, scalars, slots, vectors
from crbfsim.native.simd import lane_count

Job: TypeAlias = Any

RUN = 32  # masks that are handled as one vector

_INTEGERS = (
    # The code: sizes, then the addresses of the arrays of `Graph`, of the encoder's plan, and of two flags a bit.
    "n m edges row_start row_bits col_start col_checks col_edges row_slots sum_slots run_end plan punctured is_info",
    # The frames: how many blocks, the number of the first frame (or the address of every frame's number),
    # the generator's key, and the threshold below which a 32-bit draw flips a bit on the BSC.
    "blocks first_frame frame_numbers key flip_below",
    # The source: the address of a kernel that writes the received values of `block` to `target`, from
    # the `sent` bits or from given `received` values.
    "source block target sent received",
    # The decoder: its limit, and the address of its float32 parameters.
    "max_iterations params",
    # The output: bits, four arrays with an entry for each frame, and perhaps a trace from some iteration on.
    "decided iterations converged flip_work errors probe probe_from",
    # Shared by the threads: the addresses of the next unclaimed block and of the flag that cancels.
    "next_block cancel",
    # The thread's own: its scratch memory, and the state of its lanes.
    "arena arena_end overflow claimed waiting busy fresh",
)
JOB = np.dtype(
    [(name, np.int64) for name in " ".join(_INTEGERS).split()]
    + [("sigma", np.float32), ("llr_scale", np.float32)]
    + [("padding", np.int64, 16)],  # no two threads' jobs share a cache line
    align=True,
)


class Kernel:
    """Decorates `function(job)`. It is compiled, or loaded from the cache, when first needed."""

    def __init__(self, function: Callable[[Job], None], name: str | None = None) -> None:
        self.function = function
        if name:  # kernels made by one factory need symbols and cache files of their own
            function.__name__ = function.__qualname__ = name

    @functools.cached_property
    def native(self) -> Any:
        native = CFunc(self.function, ((RecordReference(numba.from_dtype(JOB)),), numba.void), {}, BARE)
        native._cache = KernelCache(self.function)
        native.compile()
        return native

    def run(self, job_address: int) -> None:
        """Run on the calling thread, without the GIL."""
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.native.address)(job_address)


class Graph(NamedTuple):
    """A Tanner graph inside a kernel. Edges are numbered row by row."""

    n: int
    m: int
    edges: int
    row_start: Pointer  # check j owns the edges row_start[j] to row_start[j + 1]
    row_bits: Pointer  # the bit of each edge
    col_start: Pointer  # bit i owns the entries col_start[i] to col_start[i + 1] of the next two
    col_checks: Pointer
    col_edges: Pointer
    row_slots: Pointer  # row_bits again, in a form that indexes vectors faster
    sum_slots: Pointer  # the same, but n on the first edge of each bit: where a sum over its edges goes on from
    run_end: Pointer  # of each check: the next one of another degree, or m


@inline
def graph_of(job: Job) -> Graph:
    return Graph(
        job.n,
        job.m,
        job.edges,
        indices(job.row_start),
        indices(job.row_bits),
        indices(job.col_start),
        indices(job.col_checks),
        indices(job.col_edges),
        slots(job.row_slots),
        slots(job.sum_slots),
        indices(job.run_end),
    )


def padded_length(count: int) -> int:
    return (count + RUN - 1) // RUN * RUN


padded = inline(padded_length)


def arena_bytes(n: int, m: int, edges: int) -> int:
    """The most scratch memory that any kernel takes. Pages that it does not touch cost nothing."""
    return VECTOR_BYTES * (edges + 16 * n + 6 * m + 4096)


@inline
def _reserve(job: Job, size: int) -> int:
    """Take zeroed bytes from this thread's arena. They last until the kernel returns."""
    count = size // VECTOR_BYTES + 3  # the spare vectors stagger arrays whose size is a power of two
    start = job.arena
    job.arena += count * VECTOR_BYTES
    if job.arena > job.arena_end:
        job.overflow = 1
        raise MemoryError
    memory = vectors(start, np.int32)
    for v in range(count):
        memory[v] = 0
    return start


@inline
def new_vectors(job: Job, count: int, like: Any) -> Pointer:
    return vectors(_reserve(job, count * VECTOR_BYTES), like)


@inline
def new_scalars(job: Job, count: int, like: Any) -> Pointer:
    return scalars(_reserve(job, count * VECTOR_BYTES // lane_count(like)), like)


@inline
def new_masks(job: Job, count: int, like: Any) -> Pointer:
    return masks(_reserve(job, padded(count) * lane_count(like) // 8), like)


@inline
def bit_row(job: Job, array: int, block: int) -> Pointer:
    """One block's row in an array of bits."""
    return scalars(array, np.uint16) + block * padded(job.n)


@inline
def cancelled(job: Job) -> bool:
    return peek(scalars(job.cancel, np.int64)) != 0


@inline
def claim(job: Job, count: int) -> bool:
    """Take `count` blocks that no other thread has, from `job.claimed` on. False if none is left."""
    job.claimed = job.blocks if cancelled(job) else fetch_add(scalars(job.next_block, np.int64), count)
    return job.claimed < job.blocks
