"""Runs the jobs of estimates on an executor, and keeps their results and states as they come."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any

from crbfsim.estimation.jobs import Job, Result, Stage, Steps, follow
from crbfsim.simulation.executor import Executor
from crbfsim.simulation.point import POLL_SECONDS, WorkingTime
from crbfsim.simulation.progress import Progress
from crbfsim.simulation.scratch import Scratch
from crbfsim.simulation.task import Unit

_NO_STAGE = Stage([], "")  # before the first
_THREADS_PER_JOB_AHEAD = 4  # so that later points hardly slow the present one, and on two cores not at all


class Workshop:
    """`tick` is called several times a second, and may raise to end the work."""

    def __init__(self, executor: Executor, scratch: Scratch, shown: Progress, tick: Callable[[], None]) -> None:
        self._executor = executor
        self._scratch = scratch
        self._shown = shown
        self._tick = tick
        self._under_way: dict[int, Job] = {}
        self._finished: dict[int, Any] = {}  # results that nobody has asked for yet
        self._handed_out = itertools.count()
        self._ahead: Steps[None] | None = None  # what later points will need
        self._stage_ahead = _NO_STAGE
        self.clock = WorkingTime(0.0)

    @property
    def idle_threads(self) -> int:
        return max(0, self._executor.threads - len(self._under_way))

    @contextlib.contextmanager
    def in_use(self, ahead: Steps[None] | None = None) -> Iterator[None]:
        """`work_ahead` follows the steps `ahead`. Afterwards no job is under way, so the executor is free to count."""
        self._ahead = ahead if self._executor.threads >= _THREADS_PER_JOB_AHEAD else None
        try:
            yield
        finally:
            self._ahead = None
            self._stage_ahead = _NO_STAGE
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

    def _start_stage(self, stage: Stage, most: int) -> int:
        """Start its jobs, until `most` are under way. Returns how many have not yet ended."""
        left = 0
        for job in stage.jobs:
            if left < most:
                self.start(job)
            left += job.key not in self._finished
        return left

    def _results_of(self, stage: Stage) -> list[Any]:
        if stage.thread_seconds_ahead:
            self._shown.expect(stage.thread_seconds_ahead / self._executor.threads)
        while left := self._start_stage(stage, len(stage.jobs)):
            self._shown.stage(stage.name, share=1 - left / len(stage.jobs))
            self.wait()
        return list(map(self.take, stage.jobs))

    def follow(self, steps: Steps[Result]) -> Result:
        with self.in_use():
            return follow(steps, self._results_of)

    def work_ahead(self) -> None:
        """Keep some threads on those steps, without waiting for them. Their results are kept as any others are."""
        most = self._executor.threads // _THREADS_PER_JOB_AHEAD
        while self._ahead and not self._start_stage(self._stage_ahead, most):
            results = list(map(self.take, self._stage_ahead.jobs))
            try:
                self._stage_ahead = next(self._ahead) if self._stage_ahead is _NO_STAGE else self._ahead.send(results)
            except StopIteration:
                self._ahead = None

    def remembered(self, key: int, steps: Steps[Result]) -> Steps[Result]:
        if (result := self._scratch.get(key)) is None:
            result = yield from steps
            self._scratch.put(key, result)
        return result
