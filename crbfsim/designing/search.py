"""Hands out the trials of a design, and keeps its place in a file.

Candidate t is held against the best of those before it. Later ones run ahead to keep the executor busy, and run again
if the best code changes meanwhile. So the course of a search depends on its seed alone, and time only cuts it short.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from crbfsim.designing.trials import Best, Count, first_trial, trial
from crbfsim.errors import InputError, located
from crbfsim.estimation.problem import Problem
from crbfsim.files import read_bytes, write_output
from crbfsim.simulation.executor import Executor
from crbfsim.simulation.point import POLL_SECONDS
from crbfsim.simulation.task import Unit


@dataclass
class State:
    """Where a design stands."""

    task: int  # a hash of all that its course depends on
    waterfall: Count | None = None  # of the first code
    first: Best | None = None
    first_seconds: float = 0.0  # that those two took
    best: Best | None = None
    confirmed: Best | None = None  # the first code, or the last that a comparison has shown to be better
    verdicts: dict[str, int] = field(default_factory=dict)  # the number of candidates that ended in each way
    is_comparing: bool = False

    @property
    def candidates(self) -> int:
        return sum(self.verdicts.values())

    def save(self, path: Path) -> None:
        write_output(path, json.dumps(vars(self)).encode())

    @staticmethod
    def load(path: Path) -> "State":
        with located(path):
            data = read_bytes(path)
            try:
                fields = json.loads(data)
                records = {"waterfall": Count, "first": Best, "best": Best, "confirmed": Best}
                return State(**fields | {name: fields[name] and kind(*fields[name]) for name, kind in records.items()})
            except (ValueError, TypeError, KeyError):
                raise InputError("is damaged, so the design cannot go on; --force begins it again") from None


def _submit(executor: Executor, problem: Problem, number: int, function: Callable[..., Any], *arguments: Any) -> None:
    unit = Unit(
        source=problem.source,
        setting=problem.setting,
        on_information=problem.on_information,
        function=function,
        arguments=arguments,
        key=number,
        wants_all_threads=False,
        start=number,
    )
    executor.submit(unit)


def search(executor: Executor, problem: Problem, target: float, state: State, most: float) -> Iterator[bool]:
    """Go on until there have been `most` candidates. Several times a second, yields whether the state has changed."""
    if state.best is None:
        _submit(executor, problem, 0, first_trial, target)
        while not (done := executor.collect(POLL_SECONDS)):
            yield False
        state.waterfall, state.first = done[1].result
        state.first_seconds = done[1].seconds
        state.best = state.confirmed = state.first
        yield True

    handed_out = state.candidates
    early: dict[int, Best | str] = {}  # ended before an earlier trial
    while state.candidates < most:
        while handed_out < most and handed_out - state.candidates - len(early) < executor.threads:
            _submit(executor, problem, handed_out, trial, target, state.waterfall, state.best, handed_out)
            handed_out += 1
        if done := executor.collect(POLL_SECONDS):
            early[done[0].key] = done[1].result
        yield False
        while verdict := early.pop(state.candidates, None):
            name = "better" if isinstance(verdict, Best) else verdict
            state.verdicts[name] = state.verdicts.get(name, 0) + 1
            if isinstance(verdict, Best):
                state.best = verdict
                executor.drop()
                early.clear()
                handed_out = state.candidates
            yield True
