"""Runs the jobs of estimates on an executor, and keeps their results and states as they come."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from crbfsim.estimation.jobs import Job, Workshop
from crbfsim.simulation.executor import Executor
from crbfsim.simulation.point import POLL_SECONDS, WorkingTime
from crbfsim.simulation.progress import Progress
from crbfsim.simulation.scratch import Scratch
from crbfsim.simulation.task import Unit


class ExecutorWorkshop(Workshop):
    """`tick` is called several times a second, and may raise to end the work."""

    def __init__(self, executor: Executor, scratch: Scratch, shown: Progress, tick: Callable[[], None]) -> None:
        self._executor = executor
        self._scratch = scratch
        self._shown = shown
        self._tick = tick
        self._under_way: dict[int, Job] = {}
        self._finished: dict[int, Any] = {}  # results that nobody has asked for yet
        self._handed_out = itertools.count()
        self.clock = WorkingTime(0.0)

    @property
    def idle_threads(self) -> int:
        return max(0, self._executor.threads - len(self._under_way))

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Afterwards no job is under way, so the executor is free to count."""
        try:
            yield
        finally:
            self._executor.drop()
            self._under_way.clear()
            self._finished.clear()

    def _submit(self, job: Job, *state: Any) -> None:
        unit = Unit(
            source=job.problem.source,
            setting=job.problem.setting,
            on_information=job.problem.on_information,
            function=job.function,
            arguments=(*job.arguments, *state),
            key=job.key,
            wants_all_threads=job.wants_all_threads,
            start=next(self._handed_out),
        )
        self._executor.submit(unit)

    def has(self, job: Job) -> bool:
        """Whether it is under way, or has ended."""
        return job.key in self._under_way or job.key in self._finished

    def start(self, job: Job) -> None:
        if self.has(job):
            return
        if (result := self._scratch.get(job.key)) is not None:
            self._finished[job.key] = result
            return
        self._under_way[job.key] = job
        self._submit(job, *([] if job.state_key is None else [self._scratch.get(job.state_key)]))

    def wait(self) -> None:
        """Until some job has got on. One that has not ended rests until it is started again, in case it is unwanted."""
        while not (done := self._executor.collect(POLL_SECONDS)):
            self._tick()
        unit, outcome = done
        self.clock.add(outcome.seconds)
        job = self._under_way.pop(unit.key)
        state, result = (None, outcome.result) if job.state_key is None else outcome.result
        if result is not None:
            self._scratch.put(job.key, result)
            self._finished[job.key] = result
        if job.state_key is not None:
            self._scratch.put(job.state_key, state)
        self._tick()

    def take(self, job: Job) -> Any:
        """Its result, or None if it has not yet ended."""
        return self._finished.pop(job.key, None)

    def run(self, jobs: Sequence[Job], stage: str) -> list[Any]:
        left = jobs
        while True:
            for job in left:
                self.start(job)
            if not (left := [job for job in left if job.key not in self._finished]):
                return [self.take(job) for job in jobs]
            self._shown.stage(stage, share=1 - len(left) / len(jobs))
            self.wait()

    def remembered(self, key: int, compute: Callable[[], Any]) -> Any:
        if (result := self._scratch.get(key)) is None:
            self._scratch.put(key, result := compute())
        return result

    def expect(self, thread_seconds: float) -> None:
        self._shown.expect(thread_seconds / self._executor.threads)
