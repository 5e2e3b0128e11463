"""The lines that theory gives: the uncoded link, the normal approximation, the capacity limit, thresholds and ML."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crbfsim.analysis import limits
from crbfsim.analysis.intervals import frame_error_rate
from crbfsim.analysis.points import Point, Series, channel_of
from crbfsim.channel.model import Axis, Channel
from crbfsim.figures.looks import Look, reference_look
from crbfsim.figures.strokes import Stroke

_SAMPLES = 120  # across the view, for a smooth line
_ML_DASHES = (1, 1)
_THRESHOLD_DASHES = (2.5, 2.5)


class _Case(NamedTuple):
    """A code and a link that get a line of their own."""

    point: Point  # any of theirs
    code_number: int  # which gives the line its look
    suffix: str  # of its label, if the panel has several cases


def code_number(series: Series, group: list[Series]) -> int:
    """Counts the codes and links of a panel, of which each imported curve has its own."""

    def key(each: Series) -> object:
        first = each.points[0]
        return first.curve if each.imported else (each.code, link_of(first))

    return list(dict.fromkeys(map(key, group))).index(key(series))


def link_of(point: Point) -> str:
    """It is empty for BPSK over AWGN."""
    return channel_of(point).summary


def _cases(group: list[Series], describe: Callable[[Point], str]) -> list[_Case]:
    """One for each description, among the curves whose code and link are known."""
    found: dict[str, Series] = {}
    for each in group:
        if limits.has_limits(each.points[0]):
            found.setdefault(describe(each.points[0]).strip(), each)
    if len(found) == 1:
        return [_Case(each.points[0], code_number=0, suffix="") for each in found.values()]
    return [_Case(each.points[0], code_number(each, group), f", {name}") for name, each in found.items()]


def _samples(axis: Axis, xlim: tuple[float, float]) -> np.ndarray:
    left, right = np.clip(xlim, *axis.limits)
    return np.linspace(left, right, _SAMPLES) if axis.in_db else np.geomspace(left, right, _SAMPLES)


def uncoded_lines(group: list[Series], xlim: tuple[float, float], metric: str) -> list[Stroke]:
    """One for each link. Its FER is that of k bits, 1 - (1 - BER)^k, and so is left out under block fading."""
    axis = group[0].axis
    x = _samples(axis, xlim)
    lines = []
    for case in _cases(group, lambda point: link_of(point) or "BPSK"):
        channel = channel_of(case.point)
        if metric == "fer" and not channel.is_memoryless:
            continue
        shift = channel.shift(axis, 1)  # at rate 1
        ber = np.array([replace(channel, value=value - shift).uncoded_ber() for value in x])
        rate = ber if metric == "ber" else -np.expm1(case.point.k * np.log1p(-ber))
        lines.append(Stroke(reference_look("uncoded", case.code_number), x, rate, label=f"uncoded{case.suffix}"))
    return lines


def normal_lines(group: list[Series], xlim: tuple[float, float]) -> list[Stroke]:
    """One for each size of code on each link."""
    axis = group[0].axis
    x = _samples(axis, xlim)[::2]  # each one costs a quadrature
    lines = []
    for case in _cases(group, lambda point: f"({point.sent}, {point.k}) {link_of(point)}"):
        fer = np.array([limits.normal_fer(case.point, axis, value) for value in x])
        look = reference_look("normal", case.code_number)
        lines.append(Stroke(look, x, fer, label=f"normal approximation{case.suffix}"))
    return lines


def outage_lines(group: list[Series], xlim: tuple[float, float]) -> list[Stroke]:
    """In place of the capacity limit, for each rate on each link that has one gain for a frame."""
    lines = []
    for case in _cases(group, _rate_and_link):
        x = _samples(group[0].axis, xlim)
        fer = limits.outage_probability(case.point, group[0].axis, x)
        look = reference_look("capacity", case.code_number)
        lines.append(Stroke(look, x, fer, label=f"outage probability{case.suffix}"))
    return lines


def _rate_and_link(point: Point) -> str:
    return f"rate {point.k / point.sent:.3g} {link_of(point)}"


def capacity_lines(group: list[Series]) -> list[Stroke]:
    """One for each rate on each link. They are vertical, and get their `y` when the view is known."""
    lines = []
    for case in _cases(group, _rate_and_link):
        axis = group[0].axis
        decimals = 2 if axis.in_db else 4
        position = limits.limit_position(case.point, axis, "capacity")
        if position is not None:
            label = f"capacity{case.suffix}: {axis.shown(round(position, decimals))}" if case.suffix else "capacity"
            lines.append(Stroke(reference_look("capacity", case.code_number), [position] * 2, label=label))
    return lines


def threshold_line(series: Series, threshold: Channel, label: str, look: Look) -> Stroke:
    """Vertical too, and in the colour of its curve."""
    first = series.points[0]
    position = threshold.position(series.axis, first.k / first.sent)
    return Stroke(Look(look.colour, dashes=_THRESHOLD_DASHES), [position] * 2, label=f"threshold, {label}")


def ml_line(series: Series, label: str, look: Look) -> Stroke | None:
    """The lower bound on maximum likelihood's FER that a curve's own errors give, with its 95% intervals."""
    points = [point for point in series.points if point["ml_errors"]]
    if not points:
        return None
    x = np.array([point[series.axis.name] for point in points])
    bound, low, high = np.array([frame_error_rate(point["ml_errors"], point.frames) for point in points]).T
    return Stroke(Look(look.colour, dashes=_ML_DASHES), x, bound, f"ML lower bound, {label}", low=low, high=high)
