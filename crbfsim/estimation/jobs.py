"""How the estimator hands out its work. It has no formula: it lets the pilot be written as one generator.

A job is a pure function of its problem and its arguments. So whoever runs it may do so anywhere, and keep its result.
"""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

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


class Stage(NamedTuple):
    """Jobs that may run side by side."""

    jobs: Sequence[Job]
    name: str  # tells a user what is going on
    thread_seconds_ahead: float = 0.0  # about how long the point will take one thread, if that has just become known


Result = TypeVar("Result")
Steps = Generator[Stage, list[Any], Result]  # it is sent the results of each stage that it yields


def result_of(job: Job) -> Any:
    if job.state_key is None:
        return job.function(job.problem, *job.arguments)
    stretch = Stretch(state=None)
    while stretch.result is None:
        stretch = job.function(job.problem, *job.arguments, stretch.state)
    return stretch.result


def follow(steps: Steps[Result], run: Callable[[Stage], list[Any]] | None = None) -> Result:
    """Without `run`, the jobs run one after another in the calling thread."""
    try:
        stage = next(steps)
        while True:
            stage = steps.send(run(stage) if run else list(map(result_of, stage.jobs)))
    except StopIteration as end:
        return end.value
