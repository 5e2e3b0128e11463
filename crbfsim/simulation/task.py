"""What executors run: frames `start` to `stop` of one point, through the whole chain, or a unit of an estimate."""

import functools
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import Batch, Source
from crbfsim.codes.encoder import GROUP
from crbfsim.decoding.contract import Output, Setting
from crbfsim.estimation.problem import Problem
from crbfsim.native.jit import compile_clock
from crbfsim.native.launch import Cancel
from crbfsim.simulation.stop import STRIDE
from crbfsim.simulation.tally import counts_of

# What one batch holds at most. Python spends about a millisecond on a batch, whatever its size.
_FRAMES_AT_ONCE = 1 << 20
_BITS_AT_ONCE = 1 << 29
_VALUES_AT_ONCE = 1 << 21  # of float32, for a user's decoder
_THREADS_PER_BATCH = 8  # for each such number of threads, a batch grows by its first size
_SHORTENING = 8  # of a batch that cannot be cancelled, since Ctrl-C waits for it

_LEAST_SECONDS = 1e-6  # of a task, since rates divide by them


class Task(NamedTuple):
    source: Source
    setting: Setting
    start: int
    stop: int

    def __str__(self) -> str:
        return f"frames {self.start} to {self.stop}"


class Unit(NamedTuple):
    """A job of an estimate, or a stretch of one."""

    source: Source
    setting: Setting
    on_information: bool
    function: Callable[..., Any]  # of a `Problem` and the arguments
    arguments: tuple[Any, ...]
    key: int  # of the job
    wants_all_threads: bool
    start: int  # its place among those handed out, which a cluster takes in this order

    def __str__(self) -> str:
        return "a unit of an estimate"


class Outcome(NamedTuple):
    result: Any  # of a `Task`: its counts in order, split at the checkpoints
    seconds: float
    compile_seconds: float


class FrameResults(NamedTuple):
    """The wrong information bits of each frame, from frame `start` on."""

    start: int
    bit_errors: np.ndarray


def task_stop(start: int, size: int) -> int:
    """Where a task of about `size` frames ends: on a stride, or if it is long enough, on an encoder's group."""
    grain = GROUP if size >= GROUP else STRIDE
    return (start + max(STRIDE, size)) // grain * grain


def batch_frames(source: Source, setting: Setting, threads: int = 1, *, can_cancel: bool = True) -> int:
    """How many frames are held at once. A built-in decoder needs only their bits, and a user's their values."""
    n = source.code.n
    if setting.decoder.is_custom:
        return max(STRIDE, _VALUES_AT_ONCE // n // STRIDE * STRIDE)
    frames = min(_FRAMES_AT_ONCE, _BITS_AT_ONCE // n) // (1 if can_cancel else _SHORTENING)
    return max(GROUP, frames // GROUP * GROUP) * -(-threads // _THREADS_PER_BATCH)


def _decoded_batches(
    task: Task, threads: int, cancel: Cancel | None, read: Callable[[Batch, Output], Any]
) -> Iterator[Any]:
    """Run the chain in batches of bounded size, and `read` each. Only one is in memory at a time."""
    size = batch_frames(task.source, task.setting, threads, can_cancel=cancel is not None)
    for start in range(task.start, task.stop, size):
        batch = task.source.batch(start, min(start + size, task.stop), threads, cancel)
        result = read(batch, task.setting.decode(batch))
        if batch.cancel.is_set():
            return
        del batch
        yield result


def simulate_frames(task: Task, threads: int) -> Iterator[FrameResults]:
    def read(batch: Batch, output: Output) -> FrameResults:
        bit_errors, _ = batch.errors(output.decided)
        return FrameResults(int(batch.numbers[batch.wanted.start]), bit_errors[batch.wanted])

    return _decoded_batches(task, threads, None, read)


def run_task(task: Task | Unit, threads: int, cancel: Cancel | None = None) -> Outcome:
    cancel = cancel or Cancel()
    began = time.perf_counter()
    compiled_before = compile_clock.seconds
    if isinstance(task, Unit):
        problem = Problem(task.source, task.setting, task.on_information, threads, cancel)
        result = task.function(problem, *task.arguments)
    else:
        batches = _decoded_batches(task, threads, cancel, functools.partial(counts_of, setting=task.setting))
        result = [piece for pieces in batches for piece in pieces]
    compiling = compile_clock.seconds - compiled_before
    seconds = max(_LEAST_SECONDS, time.perf_counter() - began - compiling)
    return Outcome(result, seconds, compiling)
