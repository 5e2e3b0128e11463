"""Before and after, as ordinary runs on the user's own seed. The search uses only seeds that are hashed from it.

The points that decide come first: the waterfall, and the one at which the new code is near the target. Then come
those between which each curve crosses the target, and with the time that is left, the rest of the figure.
"""

import contextlib
import itertools
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from crbfsim.analysis.points import Point, all_series, channel_of, rate_of
from crbfsim.channel.model import Channel
from crbfsim.codes.code import Code
from crbfsim.simulation.run import Run, RunOptions
from crbfsim.store import file
from crbfsim.store.results import Results

_MOST_IN_WATERFALL = 1.25  # times the first code's FER
_MARGIN_IF_WARNED = 2  # by which the intervals must lie apart, where the new code's estimate may be too low

_WATERFALL_ERRORS = 2000
_LAST_COUNTED_FER = 3e-4  # a curve is counted until it is below this
_COUNTED_FRAMES = 2_000_000
_LONGEST_STEP = 0.5  # in quality, between two points around a crossing
_LEAST_STEPS = 6  # of that size, from the waterfall to the target
_MOST_EXTENSIONS = 4  # of a curve that has not yet crossed the target
_SHARE_OF_TIME = 0.1  # of what is left, that an estimate may take at first ...
_SHARE_TO_GO_ON = 0.4  # ... and if it has a warning, once all have had their turn

_FILLING_POINTS = 4  # of each curve, at most
_FILLED_STEPS = 1.5  # a gap of so many steps needs no further point
_FILLING_PRECISION = 0.5


class _OutOfTime(Exception):
    pass


@dataclass
class Side:
    """One code's curve, in a result file of its own."""

    label: str  # "before" or "after"
    code: Code
    near_target: Channel
    file: Path
    points: dict[Channel, Point] = field(default_factory=dict)

    def results(self) -> Results:
        """Without an estimate that is no point of the comparison, since the time was up before it had ended."""
        results = file.load(self.file)
        for curve in results.curves.values():
            curve.estimates = {at: each for at, each in curve.estimates.items() if curve.at(at) in self.points}
        return results


class Verdict(NamedTuple):
    is_better: bool
    reason: str = ""  # why not


@dataclass
class Comparison:
    config: Mapping[str, Any]  # its [channel] without points, and its one decoder
    options: RunOptions
    bits: str
    target: float
    waterfall: Channel
    deadline: float  # on the monotonic clock
    say: Callable[[str], None]

    def _run(self, side: Side, points: list[Channel], *, keeps_unfinished: bool, **tables: Any) -> None:
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise _OutOfTime
        config = {
            "code": side.code,
            "channel": self.config["channel"] | {self.waterfall.axis.name: [each.value for each in points]},
            "decoder": self.config["decoder"] | {"label": side.label},
        }
        run = Run(config | tables, replace(self.options, output=side.file, max_time=seconds))
        is_complete = run.execute()
        if is_complete or keeps_unfinished:
            stored = {channel_of(p): p for series in all_series(run.results, self.bits) for p in series.points}
            side.points |= {point: stored[point] for point in points if point in stored}
        if not is_complete:
            raise _OutOfTime

    def _count(self, side: Side, step: float) -> None:
        self.say(f"  {side.label}: counting from {self.waterfall} on")
        points = [self.waterfall.near(self.waterfall.quality + step * each) for each in range(_LEAST_STEPS)]
        stop = {"frame_errors": _WATERFALL_ERRORS, "max_frames": _COUNTED_FRAMES, "min_fer": _LAST_COUNTED_FER}
        self._run(side, points, keeps_unfinished=False, stop=stop)

    def _estimate(self, side: Side, point: Channel, share_of_time: float = _SHARE_OF_TIME) -> None:
        """A point that was counted stays so."""
        if point not in side.points or side.points[point].method == "estimate":
            self.say(f"  {side.label}: estimating at {point}")
            stop = {"max_seconds": max(1, share_of_time * (self.deadline - time.monotonic()))}
            self._run(side, [point], keeps_unfinished=True, stop=stop, estimate={"below_fer": 1})

    def _step(self, side: Side) -> float:
        return min(_LONGEST_STEP, abs(side.near_target.quality - self.waterfall.quality) / _LEAST_STEPS)

    def _bracket(self, side: Side) -> None:
        """Two points, between which the curve crosses the target."""
        point = side.near_target
        if point not in side.points:
            self._estimate(side, point)
        is_above = side.points[point].fer > self.target
        step = self._step(side) if is_above else -self._step(side)
        for _ in range(_MOST_EXTENSIONS):
            point = point.near(point.quality + step)
            self._estimate(side, point)
            if (side.points[point].fer > self.target) != is_above:
                return

    def measure(self, sides: list[Side]) -> bool:
        """The last side is the new code, if there is one. Returns whether both crossings were reached in time."""
        deciding = sides[-1].near_target
        try:
            for side in sides:
                self._count(side, self._step(sides[-1]))
                self._estimate(side, deciding)
            for side in sides:
                self._bracket(side)
        except _OutOfTime:
            return False
        estimated = [(side, at) for side in sides for at, point in side.points.items() if point.warnings]
        with contextlib.suppress(_OutOfTime):
            for side, point in sorted(estimated, key=lambda each: each[1] != deciding):
                self._estimate(side, point, share_of_time=_SHARE_TO_GO_ON)
        return True

    def verdict(self, before: Side, after: Side) -> Verdict:
        old, new = (side.points[after.near_target] for side in (before, after))
        margin = _MARGIN_IF_WARNED if new.method == "estimate" and new.warnings else 1
        if margin * rate_of(new, "fer").high >= rate_of(old, "fer").low:
            rates = f"its FER is {new.fer:.2e}, and the first code's {old.fer:.2e}"
            doubt = ", but its estimate may be too low" if margin > 1 else ""
            return Verdict(False, f"is not clearly better at {after.near_target}, where {rates}{doubt}")
        ratio = after.points[self.waterfall].fer / before.points[self.waterfall].fer
        if ratio > _MOST_IN_WATERFALL:
            return Verdict(False, f"has {ratio:.2f} times the first code's FER in the waterfall, at {self.waterfall}")
        return Verdict(True)

    def fill(self, sides: list[Side]) -> None:
        """More points for the figure, each in the widest gap of its curve."""
        with contextlib.suppress(_OutOfTime):
            for side in sides * _FILLING_POINTS:
                qualities = sorted(each.quality for each in side.points)
                low, high = max(itertools.pairwise(qualities), key=lambda gap: gap[1] - gap[0])
                if high - low > _FILLED_STEPS * self._step(side):
                    point = self.waterfall.near((low + high) / 2)
                    self.say(f"  {side.label}: estimating at {point}, for the figure")
                    goal = {"below_fer": 1, "precision": _FILLING_PRECISION}
                    self._run(side, [point], keeps_unfinished=False, estimate=goal)
