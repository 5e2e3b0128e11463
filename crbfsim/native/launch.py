"""Runs a kernel on several threads, which share out the blocks of frames as they go."""

import os
import threading
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np

from crbfsim import values
from crbfsim.errors import CrbfsimError, located
from crbfsim.native.jit import compiled
from crbfsim.native.job import JOB, Kernel, arena_bytes
from crbfsim.native.pointers import call

_HUGE_PAGE = 2 << 20
_arenas = threading.local()
_one_parallel_loop = threading.Lock()  # Numba's fallback threading layer aborts on two at once
_pool_owner: int | None = None


class Cancel:
    """A flag that makes running kernels return within one iteration. Their output is then void."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int64)

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return bool(self.flag[0])


def thread_count(wanted: int | None = None) -> int:
    """At most the CPUs that this process may use: its affinity mask, unless NUMBA_NUM_THREADS says otherwise."""
    most = int(numba.config.NUMBA_NUM_THREADS)
    with located("threads"):
        return most if wanted is None else min(most, values.whole_number(wanted, 1))


def _each_job(kernel: int, jobs: np.ndarray) -> None:
    for thread in numba.prange(jobs.size):
        call(kernel, jobs[thread])


_spread = compiled(_each_job, parallel=True)


def _arena(size: int) -> np.ndarray:
    """Scratch memory that the calling thread keeps between launches, aligned for huge pages."""
    if getattr(_arenas, "memory", np.empty(0)).size < size + _HUGE_PAGE:
        _arenas.memory = np.empty(size + _HUGE_PAGE, np.uint8)
    return _arenas.memory[-_arenas.memory.ctypes.data % _HUGE_PAGE :]


def launch(kernel: Kernel, fields: Mapping[str, Any], threads: int, cancel: Cancel | None = None) -> None:
    """Run `kernel` over all blocks. An array among the job's `fields` is passed as its address."""
    global _pool_owner
    forked = _pool_owner not in (None, os.getpid())  # OpenMP's threads do not survive a fork
    threads = 1 if forked else thread_count(threads)
    size = -(-arena_bytes(fields["n"], fields["m"], fields["edges"]) // _HUGE_PAGE) * _HUGE_PAGE
    arena, next_block, cancel = _arena(size * threads), np.zeros(16, np.int64), cancel or Cancel()

    jobs = np.zeros(threads, JOB)
    for name, value in {**fields, "next_block": next_block[8:], "cancel": cancel.flag}.items():
        jobs[name] = value.ctypes.data if isinstance(value, np.ndarray) else value
    jobs["arena"] = arena.ctypes.data + size * np.arange(threads)
    jobs["arena_end"] = jobs["arena"] + size

    if threads == 1:
        kernel.run(jobs.ctypes.data)
    else:
        with _one_parallel_loop:
            _pool_owner = os.getpid()
            before = numba.get_num_threads()
            numba.set_num_threads(threads)
            _spread(kernel.native.address, jobs)
            numba.set_num_threads(before)
    if jobs["overflow"].any():
        raise CrbfsimError(f"kernel {kernel.function.__name__} needs more scratch memory than arena_bytes allows")
