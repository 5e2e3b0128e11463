"""What the run loop asks of an executor, and the one that uses this machine."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from crbfsim.channel.frames import Source
from crbfsim.codes.encoder import GROUP
from crbfsim.decoding.contract import Setting
from crbfsim.estimation.problem import Cancelled
from crbfsim.native.launch import Cancel
from crbfsim.native.simd import BLOCK
from crbfsim.simulation.processes import UnitProcess
from crbfsim.simulation.stop import STRIDE
from crbfsim.simulation.task import Outcome, Task, Unit, run_task

_LONGEST_SHARED = 10  # times the usual length of a task, on a long code
_LONGEST_LATE = 5  # the same, late in a point
_SHARE_OF_POINT = 0.1  # of its time so far, which a task may take
_CLOSING_SECONDS = 0.5  # for which `close` waits for its threads
# Of units on a thread, before it starts a process: with 1 thread, 2, and more. Few threads seldom wait for the GIL.
_PROCESS_AFTER_SECONDS = (math.inf, 60.0, 4.0)
LONGEST_FOR_PROCESS = 10_000  # bits. On a longer code, copying a unit costs more than its Python does


class Executor:
    """Runs tasks in any order, and reports each on a queue. No method blocks for long."""

    slots = 2  # how many tasks keep it busy
    threads = 1  # and how many units of an estimate
    backlog = 1  # how many times that number to keep under way, if the point has the work
    task_seconds = 0.2  # how long each should take
    least_frames = STRIDE  # a task with fewer would end no sooner

    def __init__(self) -> None:
        self._cancel = Cancel()  # of the tasks submitted since the last `drop`
        self._done: queue.SimpleQueue[tuple[Cancel | None, Any, Outcome | BaseException]] = queue.SimpleQueue()

    def task_frames(self, rate: float, point_seconds: float) -> int:
        """The best size of a task, where tasks run at `rate` frames a second, and their point has run this long."""
        return int(rate * self.task_seconds)

    def submit(self, task: Task | Unit) -> None:
        raise NotImplementedError

    def collect(self, timeout: float) -> tuple[Any, Outcome] | None:
        """A finished task, if one comes in time. Raises what a task raised."""
        try:
            cancel, task, outcome = self._done.get(timeout=timeout)
        except queue.Empty:
            return None
        if cancel is not None and cancel.is_set():
            return None
        if isinstance(outcome, BaseException):
            raise outcome
        return task, outcome

    def drop(self) -> None:
        """Abandon every task that is under way."""
        self._cancel.set()
        self._cancel = Cancel()

    def close(self) -> None:
        self.drop()


def shared_task_frames(rate: float, threads: int, point_seconds: float = 0.0) -> int:
    """The size of a task that threads share.

    Threads wait at the end of each task, and the last task of a point runs past its end. So tasks grow with the time
    that their point has run. On a long code, a task of the usual length would leave threads and lanes without frames.
    It may then last ten times as long, and in any case holds a block for each thread.
    """
    usual = rate * Executor.task_seconds
    late = min(_LONGEST_LATE * usual, rate * _SHARE_OF_POINT * point_seconds)
    filling = min(_LONGEST_SHARED * usual, GROUP * threads)
    return int(max(usual, late, filling, BLOCK * threads))


def suits_a_process(source: Source, setting: Setting) -> bool:
    """Whether the units of this estimate are ever passed to one."""
    return source.code.n <= LONGEST_FOR_PROCESS and not setting.decoder.is_custom


class LocalExecutor(Executor):
    """Background threads launch the kernels, so the caller stays free to save and to hear signals.

    All threads share a task. Most units of an estimate have few frames at a time, so each gets a thread of its own.
    Once such a thread has worked for `process_after` seconds, it passes the units of built-in decoders to a process.
    """

    def __init__(self, threads: int, process_after: float | None = None) -> None:
        super().__init__()
        self.threads = threads
        self.least_frames = max(STRIDE, BLOCK * threads)
        self._shared: queue.SimpleQueue[tuple[Cancel, Task | Unit] | None] = queue.SimpleQueue()
        self._apart: queue.SimpleQueue[tuple[Cancel, Task | Unit] | None] = queue.SimpleQueue()
        if process_after is None:
            process_after = _PROCESS_AFTER_SECONDS[:threads][-1]
        self._process_after = process_after
        self._workers = [
            threading.Thread(target=work, name="crbfsim-executor", daemon=True)
            for work in [self._work_shared, *[self._work_apart] * threads]
        ]
        for worker in self._workers:
            worker.start()

    def _work(self, tasks: queue.SimpleQueue, run: Callable[[Any, Cancel], Outcome]) -> None:
        for cancel, task in iter(tasks.get, None):
            try:
                if not cancel.is_set():
                    self._done.put((cancel, task, run(task, cancel)))
            except BaseException as error:
                self._done.put((cancel, task, error))

    def _work_shared(self) -> None:
        self._work(self._shared, lambda task, cancel: run_task(task, self.threads, cancel))

    def _work_apart(self) -> None:
        seconds = 0.0

        def run(unit: Unit, cancel: Cancel) -> Outcome:
            nonlocal seconds
            is_worth_it = suits_a_process(unit.source, unit.setting) and seconds >= self._process_after
            outcome = process.run(unit, cancel) if is_worth_it else None
            if outcome is None and cancel.is_set():
                raise Cancelled
            outcome = outcome or run_task(unit, 1, cancel)
            seconds += outcome.seconds
            return outcome

        with contextlib.closing(UnitProcess()) as process:
            self._work(self._apart, run)

    def task_frames(self, rate: float, point_seconds: float) -> int:
        return shared_task_frames(rate, self.threads, point_seconds)

    def submit(self, task: Task | Unit) -> None:
        runs_apart = isinstance(task, Unit) and not task.wants_all_threads
        (self._apart if runs_apart else self._shared).put((self._cancel, task))

    def close(self) -> None:
        super().close()
        for tasks in [self._shared, *[self._apart] * self.threads]:
            tasks.put(None)
        deadline = time.monotonic() + _CLOSING_SECONDS  # they may be compiling, or inside a user's decoder
        for worker in self._workers:
            worker.join(max(0, deadline - time.monotonic()))
