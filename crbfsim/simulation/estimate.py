"""Estimates one point: hands out units, and adds up their sums in an order that only those sums decide.

Units run ahead of that order to keep the executor busy. So an estimate does not depend on threads, timing,
interruptions or executors, and a longer run of a seed holds every shorter one.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import Source
from crbfsim.config.plan import Estimation
from crbfsim.decoding.contract import Setting
from crbfsim.estimation.budget import QUICK_RUNS
from crbfsim.estimation.diagnostics import (
    TOO_DEEP,
    is_piled_up,
    is_well_founded,
    may_be_piled_up,
    needs_larger_runs,
    small_samples,
)
from crbfsim.estimation.faults import FaultInputs
from crbfsim.estimation.interval import estimated_rate, followed_precision, needs_smc, precision_of
from crbfsim.estimation.jobs import Job
from crbfsim.estimation.pilot import Pilot, run_pilot
from crbfsim.estimation.problem import Problem
from crbfsim.estimation.units import Sums, draws_in_a_unit, job_of, model_of, part_of
from crbfsim.simulation.executor import Executor
from crbfsim.simulation.progress import Progress
from crbfsim.simulation.scratch import Scratch
from crbfsim.simulation.workshop import ExecutorWorkshop
from crbfsim.store.estimates import Estimate, Part

_FIRST_DRAWS = 32768  # which, with the quick SMC runs, come before any decision
_TRUNCATION_STEP = 4  # by which one that proves too low is raised
_LEAST_IN_MESSAGE = 0.25  # the share of failures with a wrong information bit, below which those are followed apart
_MOST_STRATA_KEPT = 256  # in a result file, from the least weight on; of the others, as many again


class _UnitName(NamedTuple):
    on_information: bool
    part: str  # a field of `Estimate`
    number: int


class _Target(NamedTuple):
    """One kind of failure at one point."""

    problem: Problem
    pilot: Pilot
    probability: np.ndarray  # of each stratum

    def factor(self, estimate: Estimate) -> int:
        """By which the estimate has raised the pilot's truncation."""
        return round(estimate.truncation / self.pilot.empty_estimate(self.probability).truncation)

    def job(self, name: _UnitName, estimate: Estimate) -> Job:
        factor = self.factor(_events(estimate)[name.on_information])
        return job_of(self.problem, self.pilot.design, name.part, name.number, factor)

    def empty_estimate(self) -> Estimate:
        distance = self.pilot.distance
        bound = model_of(self.problem).pairwise_error_probability(distance) if distance else 0.0
        return self.pilot.empty_estimate(self.probability, bound)


def _events(estimate: Estimate) -> dict[bool, Estimate]:
    """By whether it follows the information bits."""
    return {False: estimate, True: estimate.information} if estimate.information else {False: estimate}


def _units_done(estimate: Estimate, draws: int) -> dict[str, int]:
    return {"smc": estimate.smc.trials, "sampler": estimate.sampler.trials // draws}


def _first_units_left(estimate: Estimate, draws: int) -> list[_UnitName]:
    first = {"smc": QUICK_RUNS, "sampler": _FIRST_DRAWS // draws}
    return [
        _UnitName(on_information, part, number)
        for on_information, own in _events(estimate).items()
        for part, done in _units_done(own, draws).items()
        for number in range(done, first[part])
    ]


def _part_in_need(estimate: Estimate) -> tuple[bool, str]:
    events = _events(estimate)
    for on_information, own in events.items():
        if may_be_piled_up(own):
            return on_information, "sampler"
        if needs_larger_runs([own]):
            return on_information, "smc"
        if too_small := small_samples([own]):
            return on_information, next(iter(too_small))
    widest = max(events, key=lambda on_information: followed_precision(events[on_information]))
    return widest, "smc" if needs_smc(events[widest]) else "sampler"


def _coming_units(estimate: Estimate, draws: int) -> Iterator[_UnitName]:
    """The next unit, and then those that are likely to follow it."""
    if first_units := _first_units_left(estimate, draws):
        yield from first_units
        return
    on_information, part = _part_in_need(estimate)
    done = _units_done(_events(estimate)[on_information], draws)[part]
    yield from (_UnitName(on_information, part, number) for number in itertools.count(done))


def _plus(estimate: Estimate, name: _UnitName, sums: Sums, probability: np.ndarray) -> Estimate:
    if name.on_information and estimate.information:
        own_name = name._replace(on_information=False)
        return estimate._replace(information=_plus(estimate.information, own_name, sums, probability))
    grown: Any = {name.part: getattr(estimate, name.part).plus(part_of(sums, name.part, probability))}
    return estimate._replace(**grown)


def _with_truncation_raised(estimate: Estimate) -> Estimate:
    """Where that is needed, the sums begin again, from the same frames and SMC runs."""
    is_needed = is_piled_up(estimate)  # which reads the sums on `information` too, so they must still be there
    if estimate.information:
        estimate = estimate._replace(information=_with_truncation_raised(estimate.information))
    if not is_needed:
        return estimate
    return estimate._replace(
        truncation=_TRUNCATION_STEP * estimate.truncation,
        sampler=Part(),
        smc=Part(),
        dropped_frames=estimate.dropped_frames + estimate.frames,
    )


def reason_to_end(goal: Estimation, estimates: Sequence[Estimate]) -> str | None:
    """The limit that ends a point with these estimates, one for each seed."""
    if not estimates:
        return None
    if precision_of(estimates) <= goal.precision and is_well_founded(estimates):
        return "precision"
    if estimated_rate(estimates, "code_fer").high < TOO_DEEP:
        return "its depth"
    if sum(each.all_frames for each in estimates) >= goal.max_frames:
        return "max_frames"
    return "max_seconds" if sum(each.seconds for each in estimates) >= goal.max_seconds else None


class Estimator:
    """Serves the points of one curve and seed. `tick` is called several times a second, and may raise to end the work.

    Where all points share their strata of faults, `strata` holds the estimate of each, by its weight.
    """

    def __init__(
        self,
        executor: Executor,
        setting: Setting,
        tick: Callable[[], None],
        *,
        scratch: Scratch | None = None,
        shown: Progress | None = None,
    ) -> None:
        self._setting = setting
        self._shown = shown or Progress()
        self._workshop = ExecutorWorkshop(executor, scratch or Scratch(), self._shown, tick)
        self._seconds_booked = 0.0  # of the workshop's, to some estimate
        self.strata: dict[float, Estimate] = {}

    def _new_seconds(self) -> float:
        seconds = self._workshop.clock.seconds - self._seconds_booked
        self._seconds_booked += seconds
        return seconds

    def _target(self, problem: Problem) -> _Target:
        with self._workshop.in_use():
            pilot = run_pilot(problem, self._workshop)
        return _Target(problem, pilot, model_of(problem).strata(pilot.design.start).probability)

    def _targets(self, source: Source) -> dict[bool, _Target]:
        """Failures with any wrong bit, and if few of those have a wrong information bit, the ones that do."""
        on_all = self._target(Problem(source, self._setting))
        fer_on_all, fer_on_information = on_all.pilot.fers(on_all.probability)
        if fer_on_information >= _LEAST_IN_MESSAGE * fer_on_all:
            return {False: on_all}
        return {False: on_all, True: self._target(replace(on_all.problem, on_information=True))}

    def empty_estimate(self, source: Source) -> Estimate:
        """It has the pilot's rough FER."""
        return self._empty_estimate(self._targets(source))

    @staticmethod
    def _empty_estimate(targets: dict[bool, _Target]) -> Estimate:
        empty = targets[False].empty_estimate()
        if True not in targets:
            return empty
        information = targets[True].empty_estimate()
        return empty._replace(pilot_fer=information.pilot_fer, information=information)

    def _add_to_strata(self, target: _Target, name: _UnitName, sums: Sums) -> None:
        """Each is estimated as a point would be at which every frame has that weight."""
        model = model_of(target.problem)
        if not isinstance(model, FaultInputs) or model.has_own_strata:
            return
        count = len(target.probability)
        stride = -(-count // _MOST_STRATA_KEPT)
        for weight in (v for v in range(1, count) if v < _MOST_STRATA_KEPT or v % stride == 0):
            only = np.arange(count) == weight
            empty = target.pilot.empty_estimate(only)
            own = self.strata.get(weight, empty)
            if (own.revision, own.pilot) != (empty.revision, empty.pilot):
                own = empty
            if _units_done(own, draws_in_a_unit(target.problem))[name.part] == name.number:
                self.strata[weight] = _plus(own, name, sums, only)

    def _first_result(self, jobs: Iterator[Job]) -> Sums:
        """Of the first job. Idle threads work on those that follow it."""
        workshop = self._workshop
        wanted = next(jobs)
        while True:
            workshop.start(wanted)
            if (sums := workshop.take(wanted)) is not None:
                return sums
            jobs, coming = itertools.tee(jobs)
            for job in itertools.islice((job for job in coming if not workshop.has(job)), workshop.idle_threads):
                workshop.start(job)
            workshop.wait()

    def _with_next_unit(self, targets: dict[bool, _Target], estimate: Estimate, draws: int) -> Estimate:
        wanted = next(units := _coming_units(estimate, draws))
        target = targets[wanted.on_information]
        names = itertools.chain([wanted], units)
        sums = self._first_result(targets[name.on_information].job(name, estimate) for name in names)
        if not wanted.on_information and target.factor(estimate) == 1:
            self._add_to_strata(target, wanted, sums)
        grown = _plus(estimate, wanted, sums, target.probability)
        return grown._replace(seconds=estimate.seconds + self._new_seconds())

    def estimate(
        self, source: Source, goal: Estimation, own: Estimate | None, others: Sequence[Estimate], **counted: Any
    ) -> Iterator[Estimate]:
        """Go on from the estimate `own` of the source's seed, and yield it as it grows, until the point ends.

        It begins again if `own` is of another revision of the method, or began with another pilot.
        `counted` are the fields that a self-check has of its count.
        """
        targets = self._targets(source)
        empty = self._empty_estimate(targets)
        if own is None or (own.revision, own.pilot) != (empty.revision, empty.pilot):
            own = empty
        own = own._replace(**counted)
        draws = draws_in_a_unit(targets[False].problem)
        with self._workshop.in_use():
            while (first_units := _first_units_left(own, draws)) or not reason_to_end(goal, [*others, own]):
                if first_units:
                    self._shown.stage(
                        "first estimate", share=1 - len(first_units) / len(_first_units_left(empty, draws))
                    )
                else:
                    own = _with_truncation_raised(own)
                own = self._with_next_unit(targets, own, draws)
                if not _first_units_left(own, draws):
                    yield own
