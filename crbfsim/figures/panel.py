"""What a panel of curves shows, apart from how it is drawn: by `curves` in Matplotlib, or by `pgfplots` in TeX."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from crbfsim.analysis.limits import has_limits, has_outage
from crbfsim.analysis.points import Series, by_code, channel_of, warnings_on
from crbfsim.channel.model import Axis, Channel
from crbfsim.errors import InputError
from crbfsim.figures.looks import Entry, Look, curve_looks
from crbfsim.figures.references import (
    capacity_lines,
    code_number,
    link_of,
    ml_line,
    normal_lines,
    outage_lines,
    threshold_line,
    uncoded_lines,
)
from crbfsim.figures.strokes import Stroke, keys_to, rate_strokes
from crbfsim.values import printable


class Mean(NamedTuple):
    """A metric that is no error rate."""

    field: str  # of a point
    ylabel: str


MEANS = {
    "iterations": Mean("mean_iterations", "Mean iterations"),
    "work": Mean("mean_edge_passes", "Mean passes over all edges"),
}
Span = tuple[float, float]

_MARGIN = 0.05  # on each side of the points, as a fraction of their range
_LONE_MARGIN = 0.5  # on each side of a single value
_LONE_MARGIN_DECADES = 0.1
_UNCODED_ROOM = 1.5  # the view reaches up to this multiple of the uncoded curve,
_HIGHEST_RATE = 1.2  # but no further than shows a marker at 1 whole
_ARROW_ROOM = 0.4  # the view reaches down to this fraction of an upper bound, for its arrow
# Past these, the ticks of an axis overflow a double, or cannot be told apart in one.
_LARGEST_END = 1e300
_LARGEST_LOG_END = 1e50
_NARROWEST = 1e-12  # relative to the larger end


@dataclass(frozen=True)
class Choices:
    """As described at `crbfsim.plot`."""

    metric: str = "ber"
    title: str | None = None
    uncoded: bool = True
    limits: Sequence[str] = ()
    thresholds: Mapping[str, Channel] = field(default_factory=dict)  # by the identity of a curve
    xlim: Span | None = None
    ylim: Span | None = None
    one_panel: bool = False

    @property
    def log_y(self) -> bool:
        return self.metric != "iterations"


@dataclass
class Panel:
    title: str
    axis: Axis
    ylabel: str
    log_y: bool
    xlim: Span
    ylim: Span
    strokes: list[Stroke]
    warnings: list[str]  # of the points that are marked

    @property
    def keys(self) -> list[Stroke]:
        """The strokes that have a place in the legend."""
        return [stroke for stroke in self.strokes if stroke.label is not None]


def _size(series: Series) -> tuple[int, int]:
    return series.points[0].sent, series.points[0].k


def _shares_axis(one: Series, other: Series) -> bool:
    return one.axis == other.axis or (one.axis.in_db and other.axis.in_db)


def _groups(series: list[Series], one_panel: bool) -> list[list[Series]]:
    """An imported curve joins the panels that have its axis, and if some of them have its size, just those."""
    groups = by_code([each for each in series if not each.imported])
    if one_panel and groups:
        groups = [[each for group in groups for each in group]]
    for imported in (each for each in series if each.imported):
        with_axis = [group for group in groups if _shares_axis(group[0], imported)]
        with_size = [group for group in with_axis if _size(group[0]) == _size(imported)]
        for group in with_size or with_axis:
            group.append(imported)
        if not with_axis:
            groups.append([imported])
    return groups


def _code_title(series: Series) -> str:
    name = series.points[0].code
    n, k = _size(series)
    return name if name.endswith(f"-{n}-{k}") else f"{name}  ({n}, {k})"


def _title(group: list[Series]) -> str:
    """The code and the link, each if all our own curves share it."""
    own = [each for each in group if not each.imported]
    codes = {_code_title(each) for each in own}
    links = {link_of(each.points[0]) for each in own}
    shared = [name for names in (codes, links) if len(names) == 1 for name in names if name]
    return "  ".join(shared)


def _ylabel(group: list[Series], metric: str) -> str:
    if metric in MEANS:
        return MEANS[metric].ylabel
    counted = {each.points[0].bits for each in group}
    if len(counted) > 1:
        bits = "imported curves as published"
    else:
        bits = "all code bits" if counted == {"codeword"} else "information bits"
    return f"{'Bit' if metric == 'ber' else 'Frame'} error rate ({bits})"


def _entries(group: list[Series]) -> list[Entry]:
    """How the legend names each curve of a panel: with its code and its channel, if the panel has several."""
    own = [each for each in group if not each.imported]
    several_codes = len({_code_title(each) for each in own}) > 1
    several_channels = len({each.curve.channel for each in own}) > 1
    compares_codes = several_codes and len({each.curve.decoder for each in own}) == 1
    entries: list[Entry] = []
    for each in group:
        if each.imported:
            entry = Entry(f"{each.label} (imported)", decoder=None, code_number=None)
        else:
            code = f"{each.code}, " if several_codes else ""
            channel = f", {channel_of(each.points[0]).title}" if several_channels else ""
            number = code_number(each, group) if compares_codes else None
            entry = Entry(code + each.label + channel, each.curve.decoder, number)
        entries.append(entry._replace(repeat=sum(other.label == entry.label for other in entries)))
    return entries


def _span(values: Any, log: bool) -> Span:
    """The range of the values that can be drawn, with a margin."""
    values = np.asarray(values, float)
    positions = np.log10(values[values > 0]) if log else values[np.isfinite(values)]
    low, high = (positions.min(), positions.max()) if positions.size else (-1.0, 0.0)
    if math.isclose(low, high, abs_tol=_NARROWEST):
        margin = _LONE_MARGIN_DECADES if log else _LONE_MARGIN
    else:
        margin = _MARGIN * (high - low)
    return (10 ** (low - margin), 10 ** (high + margin)) if log else (low - margin, high + margin)


def _ylim(curves: list[Stroke], uncoded: list[Stroke], choices: Choices) -> Span:
    heights = [part for stroke in curves for part in (stroke.y, stroke.low, stroke.high) if part is not None]
    heights += [_ARROW_ROOM * stroke.y for stroke in curves if stroke.look.marker == "bound"]
    bottom, top = _span(np.concatenate(heights), choices.log_y)
    if choices.metric in MEANS:
        return bottom, top
    top = max([top, *(_UNCODED_ROOM * line.y.max() for line in uncoded)])
    return bottom, min(top, _HIGHEST_RATE)


def _curve_strokes(series: Series, label: str, look: Look, metric: str) -> list[Stroke]:
    if metric not in MEANS:
        return rate_strokes(series, label, look, metric)
    means = np.array([point[MEANS[metric].field] for point in series.points], float)
    return [Stroke(look, np.array(series.positions), means, label)]


def _warnings(group: list[Series], metric: str) -> list[str]:
    return [
        f"{each.label} at {each.axis.shown(point[each.axis.name])}: {text}"
        for each in group
        for point in each.points
        for text in warnings_on(point, metric)
    ]


def _panel(group: list[Series], looks: dict[Entry, Look], choices: Choices, title: str | None) -> Panel:
    axis = group[0].axis
    metric = choices.metric
    is_rate = metric not in MEANS
    group = [each.against(axis).having(metric if is_rate else None) for each in group]
    if choices.limits and not any(has_limits(each.points[0]) for each in group):
        raise InputError("a limit needs the code's n and k and its link, which no imported curve here gives")

    curves = []
    limited = group if "capacity" in choices.limits else []
    by_outage = [each for each in limited if metric == "fer" and has_outage(each.points[0])]
    verticals = capacity_lines([each for each in limited if each not in by_outage])
    for each, entry in zip(group, _entries(group), strict=True):
        curves += _curve_strokes(each, printable(entry.label), looks[entry], metric)
        if "ml" in choices.limits and (bound := ml_line(each, printable(entry.label), looks[entry])):
            curves.append(bound)
        if threshold := choices.thresholds.get(each.points[0].curve):
            verticals.append(threshold_line(each, threshold, printable(entry.label), looks[entry]))

    # Of the lines that theory gives, only the vertical ones widen the view.
    xlim = choices.xlim or _span(np.concatenate([stroke.x for stroke in curves + verticals]), log=not axis.in_db)
    uncoded = uncoded_lines(group, xlim, metric) if choices.uncoded and is_rate else []
    normal = normal_lines(group, xlim) if "normal" in choices.limits else []
    ylim = choices.ylim or _ylim(curves, uncoded, choices)
    verticals = [replace(line, y=ylim) for line in verticals]

    return Panel(
        title=printable(_title(group) if title is None else title),
        axis=axis,
        ylabel=_ylabel(group, metric),
        log_y=choices.log_y,
        xlim=xlim,
        ylim=ylim,
        strokes=curves + uncoded + normal + outage_lines(by_outage, xlim) + verticals + keys_to(curves),
        warnings=_warnings(group, metric) if is_rate else [],
    )


def _check_span(name: str, span: Span, log: bool) -> None:
    if not (len(span) == 2 and (0 if log else -math.inf) < min(span) < max(span) < math.inf):
        raise InputError(f"{name} must be two different numbers{', both above 0' if log else ''}, not {span}")
    largest = max(map(abs, span))
    most = _LARGEST_LOG_END if log else _LARGEST_END
    if largest > most:
        raise InputError(f"{name} reaches {largest:g}, but this axis can be drawn only up to {most:g}")
    if max(span) - min(span) < max(_NARROWEST * largest, 1 / _LARGEST_END):
        raise InputError(f"the ends of {name}, {span[0]} and {span[1]}, are too close together to be drawn")


def panels_of(series: list[Series], choices: Choices) -> list[Panel]:
    """One for each code and channel, unless they are to share one."""
    if choices.xlim:
        _check_span("xlim", choices.xlim, log=not series[0].axis.in_db)
    if choices.ylim:
        _check_span("ylim", choices.ylim, log=choices.log_y)
    if choices.metric in MEANS and (foreign := [each.label for each in series if each.imported]):
        raise InputError(f"the imported curve {foreign[0]!r} has only error rates, not {choices.metric}")
    groups = _groups(series, choices.one_panel)
    looks = curve_looks(entry for group in groups for entry in _entries(group))
    title = choices.title if len(groups) == 1 else None  # that of several panels stands above them all
    return [_panel(group, looks, choices, title) for group in groups]
