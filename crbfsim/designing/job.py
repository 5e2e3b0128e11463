"""One design from its beginning to its files: the search, and then the comparison, within one time limit."""

import contextlib
import math
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from crbfsim.channel.frames import generator_key
from crbfsim.codes.code import Code
from crbfsim.designing.comparison import Comparison, Side, Verdict
from crbfsim.designing.family import Family
from crbfsim.designing.search import State, search
from crbfsim.designing.trials import Best
from crbfsim.errors import InputError
from crbfsim.estimation.problem import Problem
from crbfsim.files import check_writable, exclusive, refuse_overwrite
from crbfsim.formats.write import write_matrix
from crbfsim.simulation.run import RunOptions
from crbfsim.simulation.scratch import scratch_folder_of
from crbfsim.steps import step
from crbfsim.store import file, results

# The time that is kept for the comparison.
_USUAL_SHARE = 0.25  # of the limit ...
_USUAL_MOST = 1200  # ... up to so many seconds,
_TIMES_FIRST_TRIAL = 6  # but at least this many times what the first code took,
_MOST_SHARE = 0.6  # if that is no more than this share of the time after the first code
_CLOSING_SECONDS = 2.5  # for the last files and the figure


class Files(NamedTuple):
    code: Path
    code_format: str
    results: Path
    figure: Path


class Outcome(NamedTuple):
    verdict: Verdict | None  # None if the time was up before there was one
    sides: list[Side]  # the first code, and the new one if it is the better


@dataclass
class Design:
    family: Family
    problem: Problem  # of the first code, at any point of the link
    config: Mapping[str, Any]  # as `Comparison` takes it
    target: float
    files: Files
    options: RunOptions
    began: float  # on the monotonic clock
    seconds: float
    say: Callable[[str], None]

    def __post_init__(self) -> None:
        setting = self.problem.setting
        link = self.problem.source.channel
        task = generator_key(
            self.family.first.digest,
            (setting.decoder.name, setting.decoder.revision, sorted(setting.defining_params.items())),
            (link.kind, link.properties),
            (self.target, self.problem.on_information, self.problem.source.seed),
        )
        self.state = State(task)
        self._folder = scratch_folder_of(self.files.code)
        self._state_file = self._folder / "design.json"

    def _open(self, force: bool) -> None:
        """Go on with the same design, and overwrite nothing else unless forced to."""
        with contextlib.suppress(InputError) if force else contextlib.nullcontext():
            if self._state_file.exists():
                stored = State.load(self._state_file)
                if stored.task != self.state.task:
                    raise InputError(
                        f"{self.files.code}: belongs to a design with another code, decoder, link, target or seed; "
                        "choose another name, or give --force"
                    )
                self.state = stored
                self.say(f"Continuing with candidate {stored.candidates + 1}.")
                return
        for path in self.files.code, self.files.results, self.files.figure:
            refuse_overwrite(path, force)
            check_writable(path)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _code(self, best: Best | None) -> Code:
        if best is None or best.shifts == self.family.base.shifts.tolist():
            return self.family.first
        return self.family.code(best.shifts, self.files.code.name)

    def _save(self) -> None:
        self.state.save(self._state_file)
        write_matrix(self._code(self.state.best), self.files.code, self.files.code_format)

    def _search_seconds(self) -> float:
        if self.state.best is None:
            return self.seconds - _CLOSING_SECONDS
        usual = min(_USUAL_SHARE * self.seconds, _USUAL_MOST)
        kept = max(usual, _TIMES_FIRST_TRIAL * self.state.first_seconds)
        return self.seconds - min(kept, _MOST_SHARE * max(0, self.seconds - self.state.first_seconds))

    def _search(self, most: float) -> None:
        state = self.state
        link = self.problem.source.channel
        announced = None
        tried_before = state.candidates
        executor = self.options.executor(self.family.first, self.say)
        with contextlib.closing(executor), step("estimating the first code") as progress:
            for has_changed in search(executor, self.problem, self.target, state, most):
                if has_changed:
                    self._save()
                if state.best:
                    progress.title = f"candidate {state.candidates + 1}"
                    seconds = self.began + self._search_seconds() - progress.began
                    if tried := state.candidates - tried_before:
                        seconds = min(seconds, progress.seconds * (most - tried_before) / tried)
                    progress.total = math.ceil(seconds)
                    progress.done = math.floor(progress.seconds)
                if state.best and state.best is not announced:
                    announced = state.best
                    which = "The first code" if announced == state.first else "The best so far"
                    rate = f"FER about {announced.fer:.1e} at {link.at(announced.point)}"
                    self.say(f"{which} has a {rate}.")
                if time.monotonic() >= self.began + self._search_seconds():
                    return

    def _side(self, best: Best) -> Side:
        code = self._code(best)
        near_target = self.problem.source.channel.at(best.point)
        label = "before" if code is self.family.first else "after"
        return Side(label, code, near_target, self._folder / f"{code.digest}.h5")

    def _compare(self) -> Outcome:
        """A best code that the comparison does not bear out gives way to the last one that it did."""
        state = self.state
        assert state.waterfall and state.first and state.best and state.confirmed
        state.is_comparing = True
        self._save()
        self.say("Comparing, on a seed that the search never used.")
        comparison = Comparison(
            config=self.config,
            options=replace(self.options, seed=self.problem.source.seed),
            bits="information" if self.problem.on_information else "codeword",
            target=self.target,
            waterfall=self.problem.source.channel.at(state.waterfall.point),
            deadline=self.began + self.seconds - _CLOSING_SECONDS,
            say=self.say,
        )
        sides = [self._side(state.first)] + ([] if state.best == state.first else [self._side(state.best)])
        state.is_comparing = not comparison.measure(sides)
        if sides[-1].near_target not in sides[-1].points:
            return Outcome(None, [])

        verdict = Verdict(
            False, "no candidate was better" if state.candidates else "the time sufficed for no candidate"
        )
        if len(sides) > 1:
            verdict = comparison.verdict(*sides)
            if not verdict.is_better:
                verdict = Verdict(False, f"the best candidate {verdict.reason}")
                if state.is_comparing:  # more time may yet bear it out
                    return Outcome(None, [])
                sides.pop()
                state.best = state.first if state.best == state.confirmed else state.confirmed
        state.confirmed = state.best
        self._save()
        if not verdict.is_better and state.best != state.first:
            self.say(f"An earlier code is kept, since {verdict.reason}.")
            return self._compare()
        comparison.fill(sides)
        return Outcome(verdict, sides)

    def execute(self, most_candidates: float, force: bool) -> Outcome:
        """The output always holds the best code so far. A comparison that was cut short is finished first."""
        with exclusive(self.files.code):
            self._open(force)
            self._save()
            if not self.state.is_comparing:
                self._search(most_candidates)
            outcome = self._compare() if self.state.best else Outcome(None, [])
            if outcome.sides:
                file.save(results.merge(side.results() for side in outcome.sides), self.files.results)
            else:  # they would show another code than the output holds
                self.files.results.unlink(missing_ok=True)
                self.files.figure.unlink(missing_ok=True)
            return outcome
