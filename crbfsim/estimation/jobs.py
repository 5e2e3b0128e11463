"""How the estimator hands out its work. It has no formula: it lets the pilot be written as one plain function.

A job is a pure function of its problem and its arguments. So whoever runs it may do so anywhere, and keep its result.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from crbfsim.estimation.problem import Problem


class Job(NamedTuple):
    key: int  # names its result
    problem: Problem
    function: Callable[..., Any]  # of the problem and the arguments
    arguments: tuple[Any, ...] = ()
    state_key: int | None = None  # if it has one, the function also takes its last state, and returns a `Stretch`
    wants_all_threads: bool = False  # of this machine, since nothing else can run meanwhile


class Stretch(NamedTuple):
    """What a long job returns after a second or so."""

    state: Any  # from which it goes on, or from which a later job with this `state_key` may
    result: Any = None  # once it has ended


class Workshop:
    """Runs jobs one after another in the calling thread, and keeps nothing."""

    def run(self, jobs: Sequence[Job], stage: str) -> list[Any]:
        """Their results. `stage` tells a user what is going on."""
        return [self._result(job) for job in jobs]

    def remembered(self, key: int, compute: Callable[[], Any]) -> Any:
        """The result of some function that runs jobs."""
        return compute()

    def expect(self, thread_seconds: float) -> None:
        """Hear about how long the work ahead would take one thread."""

    @staticmethod
    def _result(job: Job) -> Any:
        if job.state_key is None:
            return job.function(job.problem, *job.arguments)
        stretch = Stretch(state=None)
        while stretch.result is None:
            stretch = job.function(job.problem, *job.arguments, stretch.state)
        return stretch.result
