"""The deep part of a curve: which points are estimated instead of counted, and the self-check that goes with them."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from crbfsim.analysis.estimates import check_of, estimate_warnings
from crbfsim.analysis.intervals import frame_error_rate
from crbfsim.channel.frames import Source, generator_key
from crbfsim.channel.model import Channel
from crbfsim.config.plan import Estimation, Plan, Stop
from crbfsim.decoding.contract import Setting
from crbfsim.errors import InputError
from crbfsim.estimation import REVISION
from crbfsim.estimation.interval import estimated_rate
from crbfsim.simulation.estimate import Estimator, reason_to_end
from crbfsim.simulation.executor import Executor
from crbfsim.simulation.point import simulate_point
from crbfsim.simulation.progress import Progress
from crbfsim.simulation.scratch import Scratch
from crbfsim.simulation.stop import progress
from crbfsim.store.counts import Counts
from crbfsim.store.estimates import Estimates, longer, of_newest_revision
from crbfsim.store.results import Curve

_GLANCE_FRAMES = 1 << 17  # at most, in a look at whether a point can be counted; they cost less than a pilot
_GLANCE_ERRORS = 8  # which end such a look
_GLANCE_EXPECTED = 32  # errors, in the frames of a look at a point whose FER is `below_fer`

_CHECK_FER = 1e-4  # near which a curve without a fitting count checks itself, unless `below_fer` is higher ...
_HIGHEST_CHECK_FER = 0.01  # ... but no higher than this
_USUAL_EDGES = 4096  # a code with more checks itself at a FER as many times higher, so that its count costs no more
_FITTING_ERRORS = 40  # a count fits if it has this many errors ...
_FITTING_FER = 10  # ... and at most this many times the FER that is wanted
_CHECK_ERRORS = 100  # of a self-check's own count
_CHECK_PRECISION = 0.25
_CHECK_EDGES = 4 * 10**9  # a self-check's estimate ends once its frames times the code's edges are this many
_NEAR_ENOUGH = 3  # times the FER that is wanted, at which the search for a point ends
_FINEST_DB = 0.05  # of that search
_LONGEST_STEP_DB = 3


class _CheckPoint(NamedTuple):
    channel: Channel
    frames: int
    errors: int  # frames with a wrong code bit


class DeepCurve:
    """`tick` is as for `Estimator`, and `changed` says that the curve has grown."""

    def __init__(
        self,
        *,
        plan: Plan,
        setting: Setting,
        curve: Curve,
        label: str,
        executor: Executor,
        shown: Progress,
        tick: Callable[[], None],
        changed: Callable[[], None],
        scratch: Scratch,
    ) -> None:
        def show_and_tick() -> None:
            shown.refresh()
            tick()

        assert plan.estimate
        self._plan = plan
        self._goal = plan.estimate
        self._setting = setting
        self._curve = curve
        self._label = label
        self._executor = executor
        self._shown = shown
        self._changed = changed
        self._tick = show_and_tick
        self._estimator = Estimator(executor, setting, show_and_tick, scratch=scratch, shown=shown)
        self._estimator.strata = {v: by_seed[plan.seed] for v, by_seed in curve.strata.items() if plan.seed in by_seed}
        self._scratch = scratch
        self._checked = False  # which it is from the first estimated point on

    def _source(self, channel: Channel) -> Source:
        return Source(self._plan.code, channel, self._plan.seed, self._plan.codewords)

    def _count(self, channel: Channel, errors: int, frames: float) -> Counts:
        """A count that is no point of the curve. It is kept as it grows, so that a killed run can go on with it."""
        stop = Stop(frame_errors=errors, max_frames=math.ceil(frames))
        key = generator_key("count", channel.value, errors, stop.max_frames)
        counts = self._scratch.get(key) or Counts()
        steps = simulate_point(self._executor, self._source(channel), self._setting, stop, own=counts, others=Counts())
        with contextlib.closing(steps):
            for grown in steps:
                if grown is not counts:
                    self._scratch.put(key, counts := grown)
                self._tick()
        return counts

    def takes(self, channel: Channel) -> bool:
        """Whether the point is to be estimated. Running again gives the same answer, and at no cost."""
        counts = self._curve.total(channel.value)
        below = self._goal.below_fer
        if progress(self._plan.stop, counts) >= 1:
            return False
        if below == 1 or not channel.countable:
            return True
        if stored := self._curve.estimated(channel.value):
            return min(each.pilot_fer for each in stored) < below
        if counts.frame_errors >= max(1, below * counts.frames):
            return False
        self._shown.begin_estimate(self._label, channel, self._goal.precision)
        if not self._checked:
            self._shown.stage("looking whether it can be counted")
            counts = self._count(channel, _GLANCE_ERRORS, frames=min(_GLANCE_FRAMES, _GLANCE_EXPECTED / below))
            if frame_error_rate(counts.frame_errors, counts.frames).low >= below:
                return False
        return self._estimator.empty_estimate(self._source(channel)).pilot_fer < below

    def _estimate(self, channel: Channel, table: Estimates, goal: Estimation, **counted: int) -> bool:
        """Grow the point's estimate in `table`. Returns whether there was anything to do."""
        seed = self._plan.seed
        stored = of_newest_revision(table.get(channel.value, {}))
        if reason_to_end(goal, list(stored.values())):
            return False
        current = {other: each for other, each in stored.items() if each.revision == REVISION}
        if any(each.revision > REVISION for each in stored.values()):
            raise InputError(f"{self._plan.output}: {self._label} has estimates of a later method; upgrade crbfsim")
        if stored and not current:
            self._shown.say(f"{self._label} at {channel}: an earlier method made its estimate, so it begins again")
        own = current.pop(seed, None)
        for estimate in self._estimator.estimate(self._source(channel), goal, own, list(current.values()), **counted):
            by_seed = table.setdefault(channel.value, {})
            by_seed[seed] = longer(estimate, by_seed.get(seed, estimate))
            for weight, of_stratum in self._estimator.strata.items():
                if of_stratum.is_possible:
                    self._curve.strata.setdefault(weight, {})[seed] = of_stratum
            self._changed()
            self._shown.update_estimate([*current.values(), estimate])
        return True

    def _channel_with(self, fer: float, like: Channel) -> Channel:
        """Bisect for a point whose FER is a little above `fer`."""
        worse, quality, better = like.axis.search
        while better - worse > _FINEST_DB:
            counts = self._count(like.at(like.axis.value(quality)), _GLANCE_ERRORS, frames=_GLANCE_ERRORS / fer)
            if counts.frame_errors >= _GLANCE_ERRORS:
                worse = quality
            else:
                better = quality
            if worse == quality and counts.frame_errors < _NEAR_ENOUGH * fer * counts.frames:
                break
            quality = min(worse + _LONGEST_STEP_DB, (worse + better) / 2)
        return like.near(worse)

    def _check_point(self, first: Channel) -> _CheckPoint:
        """The deepest count that fits, or else a count that is made for the purpose."""
        curve = self._curve
        seed = self._plan.seed
        fer = min(_HIGHEST_CHECK_FER, max(_CHECK_FER, self._goal.below_fer))
        counted = [
            _CheckPoint(curve.at(value), by_seed[seed].frames, by_seed[seed].code_frame_errors)
            for value, by_seed in curve.points.items()
            if seed in by_seed
        ]
        fitting = [point for point in counted if _FITTING_ERRORS <= point.errors <= _FITTING_FER * fer * point.frames]
        if fitting:
            return max(fitting, key=lambda point: point.channel.quality)
        for value, by_seed in curve.checks.items():
            if seed in by_seed:
                return _CheckPoint(curve.at(value), by_seed[seed].counted_frames, by_seed[seed].counted_errors)
        fer = min(_HIGHEST_CHECK_FER, max(fer, _CHECK_FER * self._plan.code.graph.edges / _USUAL_EDGES))
        channel = self._channel_with(fer, first)
        counts = self._count(channel, _CHECK_ERRORS, frames=2 * _CHECK_ERRORS / fer)
        return _CheckPoint(channel, counts.frames, counts.code_frame_errors)

    def _check(self, first: Channel) -> None:
        self._shown.begin_estimate(self._label, "self-check", self._goal.precision)
        self._shown.stage("counting a point")
        channel, frames, errors = self._check_point(first)
        goal = replace(
            self._goal,
            precision=max(self._goal.precision, _CHECK_PRECISION),
            max_frames=min(self._goal.max_frames, _CHECK_EDGES // self._plan.code.graph.edges),
        )
        self._estimate(channel, self._curve.checks, goal, counted_frames=frames, counted_errors=errors)
        self._shown.close()
        self._shown.say(f"{self._label}: {check_of(str(channel), self._curve.checks[channel.value])}")

    def run_point(self, channel: Channel) -> bool:
        """Returns whether the point ends the curve, by lying below a floor of the stop rule."""
        curve = self._curve
        if not self._checked:
            self._check(channel)
            self._checked = True
        self._shown.begin_estimate(self._label, channel, self._goal.precision)
        grown = self._estimate(channel, curve.estimates, self._goal)
        estimates = curve.estimated(channel.value)
        reason = reason_to_end(self._goal, estimates)
        self._shown.end_estimate(
            estimates, reason, estimate_warnings(curve, channel.value, "information"), stored=not grown
        )
        for name, floor in ("ber", self._plan.stop.min_ber), ("fer", self._plan.stop.min_fer):
            rate = estimated_rate(estimates, name)
            if (rate.value if reason == "precision" else rate.high) < floor:
                return True
        return False
