"""Finds a decoder's best parameters by racing candidates on the same frames.

One parameter is varied at a time. The frames grow by half from round to round, and a candidate that is clearly
behind the leader is dropped. The range is widened while the leader lies on its edge, and then refined.
The winner's rate is measured on fresh frames, since the frames that chose it would flatter it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from crbfsim.analysis.intervals import Z
from crbfsim.channel.frames import Source
from crbfsim.channel.model import Channel
from crbfsim.codes.code import Code
from crbfsim.decoding.contract import Decoder, Setting
from crbfsim.decoding.params import Param, Params
from crbfsim.errors import InputError
from crbfsim.experiments.entries import entry_named, value_of, with_value
from crbfsim.experiments.trial import Trial
from crbfsim.rates import Rate
from crbfsim.values import assignments

Span = tuple[float, float]
AnyTrial = Any  # a `Trial`, or the `EstimatedTrial` of a `DeepTuner`

# A race.
_FIRST_FRAMES = 48  # of its first round
_CLEAR_LOSS = 3.0  # standard errors behind the leader, at which a candidate is dropped

# A scan of one parameter.
_GRID = 7  # the candidates of its first race
_ROUNDING = 0.25  # the last decimal of a candidate is worth at most this share of the spacing
_LONE_DECIMALS = 9  # of a candidate that has no spacing
_WIDENING_STEP = 0.25  # as a share of the range so far
_STEPS_TO_A_BOUND = 2.5  # more than the two steps of a widening, which so stays clear of a positive lower bound
_WIDE_GAP = 0.6  # a gap is halved if it is wider than this share of the tie
_MAX_WIDENINGS = 8
_MAX_REFINEMENTS = 5
_MAX_CYCLES = 3  # through all parameters, at one point

# The search for the point at which the target rate is met. A quality is in dB or the like; see `Axis.quality`.
_SEARCH_ERRORS = 40  # frame errors that are enough to tell on which side of the target a point lies
_SEARCH_BURSTS = 60  # a point ends after the frames in which this many would fail at the target rate
_BURST_BITS = 10  # a guess at the wrong bits of a failed frame
_SEARCH_STEP = 1  # in quality, until the target lies between two points
_SEARCH_RESOLUTION = 0.07  # in quality: four bisections of a step
_SMALL_MOVE = 0.12  # in quality; a point that moves less is not tuned again
_MAX_POINTS = 3  # at which to tune

# Counts cannot reach a point that has so few errors in so many frames, or in `max_frames` if that is more.
_FEW_ERRORS = 10
_MANY_FRAMES = 1_000_000

_FRESH = 1 << 48  # the number of the first frame that no race sees


class Scan(NamedTuple):
    """The last race over one parameter."""

    best: float
    tied: Span  # the lowest and highest value that cannot be told from the best
    open_ended: bool  # the tie reaches the end of what was tried
    trials: dict[float, AnyTrial]

    @property
    def is_blind(self) -> bool:
        """The channel was too good to tell the best: it made no errors."""
        return not self.trials[self.best].rate().value


class Waterfall(NamedTuple):
    """The counted rates of the candidates, where they were chosen by estimates."""

    point: Channel
    rates: dict[str, dict[float, Rate]]  # by parameter and value


class Tuned(NamedTuple):
    params: Params
    channel: Channel
    scans: dict[str, Scan]
    fresh: AnyTrial
    waterfall: Waterfall | None = None

    @property
    def rate(self) -> Rate:
        return self.fresh.rate()


def _grain(param: Param) -> float:
    """The number of which every value is a multiple, or 0."""
    return param.grain or (1 if param.kind is int else 0)


def _snapped(param: Param, values: list[float], spacing: float) -> set[float]:
    """Values that the parameter can take, with no more figures than their spacing calls for."""
    digits = -math.floor(math.log10(spacing * _ROUNDING)) if spacing > 0 else _LONE_DECIMALS
    grain = _grain(param)
    rounded = [round(value / grain) * grain if grain else round(value, digits) for value in values]
    return {param.kind(min(param.high, max(param.low, value))) for value in rounded}


def _first_grid(param: Param, current: float, span: Span | None) -> set[float]:
    reach = param.spread or abs(current) / 2 or 1
    low, high = span or (max(param.low, current - reach), min(param.high, current + reach))
    return _snapped(param, np.linspace(low, high, _GRID).tolist(), (high - low) / _GRID)


def _beyond(param: Param, grid: list[float], best: float) -> set[float]:
    """Two more values past the edge on which the best lies. A lower bound is neared, not jumped to."""
    step = max((grid[-1] - grid[0]) * _WIDENING_STEP, _grain(param)) or 1
    if best == grid[0] and len(grid) > 1:
        gradual = not _grain(param) and param.low > 0
        step = -min(step, (best - param.low) / _STEPS_TO_A_BOUND) if gradual else -step
    elif best != grid[-1]:
        return set()
    return _snapped(param, [best + step, best + 2 * step], abs(step)) - set(grid)


def _between(param: Param, grid: list[float], best: float, tied: list[float]) -> set[float]:
    """The middles of the gaps beside the best and around the tie, where they are wide compared with the tie."""
    gaps = [(a, b) for a, b in pairwise(grid) if best in (a, b) or (a in tied) != (b in tied)]
    middles = [_snapped(param, [(a + b) / 2], b - a) for a, b in gaps if b - a > _WIDE_GAP * (tied[-1] - tied[0])]
    return set().union(*middles) - set(grid)


@dataclass
class Tuner:
    code: Code
    decoder: Decoder
    metric: str
    frame_errors: int  # that the leader must have before a race ends
    max_frames: int
    seed: int
    threads: int
    say: Callable[[str], None] = lambda _: None
    _trials: dict[tuple[Channel, str], AnyTrial] = field(default_factory=dict)

    def _new_trial(self, source: Source, setting: Setting) -> AnyTrial:
        return Trial(source, setting, self.metric, self.threads)

    def _trial(self, channel: Channel, params: Params) -> AnyTrial:
        """The one trial of these parameters at this point, so that no frame is decoded twice."""
        setting = self.decoder.configure(self.code, params)
        source = Source(self.code, channel, self.seed)
        setting.check_noise(source.noise)
        key = channel, repr(setting.params)
        if key not in self._trials:
            self._trials[key] = self._new_trial(source, setting)
        return self._trials[key]

    def _value(self, params: Params, name: str) -> float:
        return value_of(self.decoder.configure(self.code, params).all_params, name)

    def _with(self, params: Params, name: str, value: float) -> Params:
        return params | with_value(self.decoder.configure(self.code, params).all_params, name, value)

    @property
    def _rate_over_fer(self) -> float:
        return min(1, _BURST_BITS / self.code.k) if self.metric == "ber" else 1

    def can_count(self, fixed: Params, spans: dict[str, Span | None], channel: Channel, target: float | None) -> bool:
        """Whether counts reach what `tune` is asked for. A low `max_frames` alone is no reason to estimate."""
        if target is not None:
            return target / self._rate_over_fer * max(self.max_frames, _MANY_FRAMES) >= _FEW_ERRORS
        if self.max_frames < _MANY_FRAMES:
            return True
        glance = replace(self._trial(channel, self._starting_params(fixed, spans)))
        glance.extend_to_errors(_FEW_ERRORS, self.max_frames)
        return len(glance.failed) >= _FEW_ERRORS

    def locate(self, channel: Channel, params: Params, target: float) -> Channel:
        """Roughly the point at which these parameters give the target rate, found by bisection."""
        lowest, quality, highest = channel.axis.search
        max_frames = min(self.max_frames, math.ceil(_SEARCH_BURSTS / target * self._rate_over_fer))
        too_noisy = -math.inf  # the best quality known to miss the target
        good_enough = math.inf  # the worst quality known to meet it
        while good_enough - too_noisy > _SEARCH_RESOLUTION:
            if not lowest <= quality <= highest:
                raise InputError(
                    f"{self.decoder.name} does not cross {self.metric.upper()} {target:g} on any channel tried"
                )
            trial = self._trial(channel.at(channel.axis.value(quality)), params)
            trial.extend_to_errors(_SEARCH_ERRORS, max_frames)
            if trial.rate().value > target:
                too_noisy = quality
            else:
                good_enough = quality
            if good_enough == math.inf:
                quality = too_noisy + _SEARCH_STEP
            elif too_noisy == -math.inf:
                quality = good_enough - _SEARCH_STEP
            else:
                quality = (too_noisy + good_enough) / 2
        return channel.near(quality)

    def _race(self, trials: dict[float, AnyTrial], incumbent: float) -> tuple[float, list[float]]:
        """The leader, and the values that cannot be told from it. Of equals, the nearest to `incumbent` leads."""
        alive = sorted(trials, key=lambda value: abs(value - incumbent))
        frames = min(_FIRST_FRAMES, self.max_frames)
        while True:
            for value in alive:
                trials[value].extend(frames)
            best = min(alive, key=lambda value: trials[value].within(frames)[1].sum())
            deficits = {value: trials[value].deficit(trials[best], frames) for value in alive}
            alive = [value for value in alive if deficits[value] < _CLEAR_LOSS]
            failed, _ = trials[best].within(frames)
            if len(alive) == 1 or frames == self.max_frames or len(failed) >= self.frame_errors:
                return best, sorted(value for value in alive if deficits[value] < Z)
            frames = min(frames + frames // 2, self.max_frames)

    def _scan(self, channel: Channel, params: Params, param: Param, span: Span | None) -> Scan:
        """Race the values of one parameter, and add new ones until the best is enclosed and resolved."""
        current = self._value(params, param.name)
        new = _first_grid(param, current, span)
        widenings = 0
        refinements = 0
        trials: dict[float, AnyTrial] = {}
        while new:
            trials |= {value: self._trial(channel, self._with(params, param.name, value)) for value in new}
            best, tied = self._race(trials, current)
            grid = sorted(trials)
            new = _beyond(param, grid, best) if widenings < _MAX_WIDENINGS and not param.costly else set()
            if new:
                widenings += 1
            elif refinements < _MAX_REFINEMENTS:
                new = _between(param, grid, best, tied)
                refinements += 1
        if not trials[best].rate().value and isinstance(trials[best], Trial):
            trials[best].extend_to_errors(1, self.max_frames)
        self.say(
            f"{channel}: {param.name} = {best:g} leads {len(trials)} candidates, "
            f"with {self.metric.upper()} {trials[best].rate().value:.2e}"
        )
        open_ended = (tied[0] == grid[0] > param.low) or (tied[-1] == grid[-1] < param.high)
        return Scan(best, (tied[0], tied[-1]), open_ended, dict(sorted(trials.items())))

    def _descend(
        self, channel: Channel, params: Params, spans: dict[str, Span | None]
    ) -> tuple[Params, dict[str, Scan]]:
        """Coordinate descent: scan each parameter in turn, until each one already had a value that ties for best."""
        scans = {}
        for cycle in range(_MAX_CYCLES if len(spans) > 1 else 1):
            settled = cycle > 0
            for name, span in spans.items():
                param = entry_named(self.decoder, name)
                scan = self._scan(channel, params, param, span if cycle == 0 else None)
                scans[name] = scan
                settled = settled and scan.tied[0] <= self._value(params, name) <= scan.tied[1]
                params = self._with(params, name, scan.best)
                if scan.is_blind:
                    return params, scans
            if settled:
                break
        return params, scans

    def _starting_params(self, fixed: Params, spans: dict[str, Span | None]) -> Params:
        """A parameter that has a range, and no value, starts in the middle of that range."""
        params = dict(fixed)
        for name, span in spans.items():
            if span and name not in params:
                low, high = span
                (middle,) = _snapped(entry_named(self.decoder, name), [(low + high) / 2], high - low)
                is_entry = "[" in name
                params = self._with(params, name, middle) if is_entry else params | {name: middle}
        return params

    def _fresh(self, winner: AnyTrial) -> AnyTrial:
        fresh = Trial(winner.source, winner.setting, self.metric, self.threads, first=_FRESH)
        fresh.extend_to_errors(self.frame_errors, self.max_frames)
        return fresh

    def tune(self, fixed: Params, spans: dict[str, Span | None], channel: Channel, target: float | None) -> Tuned:
        """Tune near the `target` rate on this channel, or without a target at the channel's own point."""
        params = self._starting_params(fixed, spans)
        if target is not None:
            channel = self.locate(channel, params, target)
        for attempt in range(_MAX_POINTS):
            params, scans = self._descend(channel, params, dict.fromkeys(spans) if attempt else spans)
            if target is None or attempt == _MAX_POINTS - 1:
                break
            moved = self.locate(channel, params, target)  # the winner may reach the target much sooner
            if abs(moved.quality - channel.quality) < _SMALL_MOVE:
                break
            channel = moved
        for name, scan in scans.items():
            if scan.is_blind:
                raise InputError(
                    f"{name} = {scan.best} made no errors in {scan.trials[scan.best].frames:,} frames at {channel}, "
                    "so the best cannot be told; tune on a worse channel, or raise --max-frames"
                )
        winner = self._trial(channel, params)
        best = {name: scan.best for name, scan in scans.items()}
        self.say(f"{channel}: measuring {assignments(best)} on fresh frames")
        return Tuned(winner.setting.params, channel, scans, self._fresh(winner))
