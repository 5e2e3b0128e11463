"""The points of curves, with rates and intervals, as users see them."""

import fnmatch
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from crbfsim import values
from crbfsim.analysis.estimates import estimate_warnings, estimated_rate, is_estimated
from crbfsim.analysis.intervals import Bursts, bit_error_rate, burst_warnings, frame_error_rate
from crbfsim.channel.model import Axis, Channel
from crbfsim.channel.table import AXES, CHANNELS, PROPERTIES
from crbfsim.decoding.naming import is_custom, uses_ordered_statistics
from crbfsim.errors import InputError, choose, fold
from crbfsim.rates import Rate
from crbfsim.store.counts import Counts
from crbfsim.store.estimates import of_newest_revision
from crbfsim.store.labels import distinct_labels
from crbfsim.store.results import Curve, Results

BITS = ("information", "codeword")
_ROUND_DECIMALS = 4  # a point with no more was typed, and not converted from another axis
_SHORTEST_IDENTITY = 6  # characters of a hash that name a curve or a code
# New fields go last, so that the columns of a CSV file keep their places.
LAST_FIELDS = {"ml_errors": int | None, "ml_bound": float | None}


def _with_every_channel(point: Any) -> Any:
    """Give each further axis and each property of a channel a field, after the others, and then the `LAST_FIELDS`."""
    kinds = dict.fromkeys(AXES, float | None) | {name: each["kind"] for name, each in PROPERTIES.items()} | LAST_FIELDS
    for name in (name for name in kinds if name not in point.__annotations__):
        point.__annotations__[name] = kinds[name]
        setattr(point, name, None)
    return point


@dataclass(frozen=True, kw_only=True)
@_with_every_channel
class Point:
    """One point of one curve, summed over its seeds. docs/results.md defines each field.

    A field is read as `point.ber` or `point["ber"]`, and a list of points makes a pandas DataFrame.
    """

    code: str
    decoder: str
    label: str
    params: dict[str, Any]
    channel: str
    ebn0_db: float | None
    crossover: float | None
    frames: int
    bit_errors: int
    frame_errors: int
    ber: float
    ber_low: float
    ber_high: float
    fer: float
    fer_low: float
    fer_high: float
    bits: str
    code_bit_errors: int
    code_frame_errors: int
    undetected_errors: int
    mean_iterations: float | None
    mean_check_updates: float | None
    mean_bit_updates: float | None
    mean_edge_passes: float | None
    seconds: float
    n: int
    k: int
    codewords: str
    seeds: list[int]
    curve: str
    sent: int
    method: str = "count"
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


def axis_named(name: str) -> Axis:
    """As a user types it: ebn0, Eb/N0 or ebn0_db."""
    axes = {name.removesuffix("_db"): axis for name, axis in AXES.items()}
    return axes[choose(name.lower().replace("/", "").removesuffix("_db"), axes, "axis")]


def channel_of(point: Point) -> Channel:
    kind = CHANNELS[point.channel]
    return kind(point[kind.axis.name], **{name: point[name] for name in PROPERTIES if point[name] is not None})


def rate_of(point: Point, metric: str) -> Rate:
    return Rate(point[metric], point[f"{metric}_low"], point[f"{metric}_high"])


def warnings_on(point: Point, metric: str) -> list[str]:
    """Those of a count are about its BER alone."""
    return point.warnings if metric == "ber" or point.method != "count" else []


class Series(NamedTuple):
    """A curve and its points, from the worst channel to the best."""

    curve: Curve
    code: str
    label: str
    points: list[Point]
    axis: Axis  # against which it is shown

    @property
    def imported(self) -> bool:
        return self.points[0].method == "imported"

    @property
    def positions(self) -> list[float]:
        return [point[self.axis.name] for point in self.points]

    def on(self, axis: str | None) -> "Series":
        """Against the named axis, if its channel has that. By default, the first on which its points are round."""
        own = [each for each in AXES.values() if self.points[0][each.name] is not None]
        if axis is not None:
            wanted = axis_named(axis)
            return self._replace(axis=wanted if wanted in own else own[0])
        for each in own:
            if all(point[each.name] == round(point[each.name], _ROUND_DECIMALS) for point in self.points):
                return self._replace(axis=each)
        return self._replace(axis=own[0])

    def against(self, axis: Axis) -> "Series":
        """Against this axis, which it must have."""
        if self.points[0][axis.name] is None:
            cure = (
                "give its n, k and modulation, or choose its axis with --axis" if self.imported else "draw them apart"
            )
            raise InputError(f"{self.label!r} has no {axis.heading}, only {self.axis.heading}; {cure}")
        return self._replace(axis=axis)

    def having(self, metric: str | None) -> "Series":
        """Without the imported points that lack this rate."""
        points = [point for point in self.points if metric is None or point[metric] is not None]
        if not points:
            other = "FER" if metric == "ber" else "BER"
            raise InputError(f"the imported curve {self.label!r} has no {str(metric).upper()}; ask for the {other}")
        return self._replace(points=points)


def _bursts(counts: Counts, bits: str) -> Bursts:
    if bits == "codeword":
        return Bursts(counts.code_bit_errors, counts.code_bit_errors_squared, counts.code_frame_errors)
    return Bursts(counts.bit_errors, counts.bit_errors_squared, counts.frame_errors)


def _point(results: Results, series: Series, channel: Channel, before: Counts, bits: str) -> Point:
    """`before` holds the counts of the curve's previous point. Counts stay counts, even where rates are estimated."""
    curve = series.curve
    code = results.codes[curve.code]
    counts = curve.total(channel.value)
    bursts = _bursts(counts, bits)
    estimates = curve.estimated(channel.value) if is_estimated(curve, channel.value) else []
    if estimates:
        prefix = "code_" if bits == "codeword" else ""
        ber = estimated_rate(estimates, f"{prefix}ber")
        fer = estimated_rate(estimates, f"{prefix}fer")
        warnings = estimate_warnings(curve, channel.value, bits)
    else:
        ber = bit_error_rate(*bursts, frames=counts.frames, bits=code.n if bits == "codeword" else code.k)
        fer = frame_error_rate(bursts.failed, counts.frames)
        warnings = burst_warnings(bursts, _bursts(before, bits))
    rate = code.k / len(code.sent_bits)
    where = {axis.name: channel.position(axis, rate) for axis in (channel.axis, *channel.other_axes)}
    where |= channel.fields
    has_osd = uses_ordered_statistics(curve.decoder, curve.params)
    if has_osd and not estimates:
        where |= {"ml_errors": counts.ml_errors, "ml_bound": counts.ml_errors / counts.frames}
    has_work = counts.frames and not is_custom(curve.decoder) and not has_osd
    visits_in_pass = 2 * max(1, len(code.row_bits))  # each edge, from its check and from its bit
    return Point(
        code=series.code,
        decoder=curve.decoder,
        label=series.label,
        params=curve.shown_params,
        channel=channel.kind,
        **dict.fromkeys(AXES) | where,  # type: ignore[arg-type]
        frames=counts.frames,
        bit_errors=bursts.errors,
        frame_errors=bursts.failed,
        ber=ber.value,
        ber_low=ber.low,
        ber_high=ber.high,
        fer=fer.value,
        fer_low=fer.low,
        fer_high=fer.high,
        bits=bits,
        code_bit_errors=counts.code_bit_errors,
        code_frame_errors=counts.code_frame_errors,
        undetected_errors=counts.undetected_errors,
        mean_iterations=counts.iterations / counts.frames if counts.frames else None,
        mean_check_updates=counts.check_updates / counts.frames if has_work else None,
        mean_bit_updates=counts.bit_updates / counts.frames if has_work else None,
        mean_edge_passes=counts.edge_visits / (visits_in_pass * counts.frames) if has_work else None,
        seconds=sum(each.seconds for each in estimates) if estimates else counts.seconds,
        n=code.n,
        k=code.k,
        codewords=curve.codewords,
        seeds=sorted(of_newest_revision(curve.estimates[channel.value]) if estimates else curve.points[channel.value]),
        curve=curve.identity,
        sent=len(code.sent_bits),
        method="estimate" if estimates else "count",
        warnings=warnings,
    )


def all_series(results: Results, bits: str = "information") -> list[Series]:
    bits = choose(bits, BITS, "choice of bits")
    curves = results.ordered()
    labels = distinct_labels(curves)
    uses = Counter(code.name for code in results.codes.values())
    found = []
    for curve in curves:
        name = results.codes[curve.code].name
        if uses[name] > 1:
            name += f" [{curve.code[:_SHORTEST_IDENTITY]}]"
        series = Series(curve, name, labels[curve.identity], [], CHANNELS[curve.channel].axis)
        channels = sorted(map(curve.at, {*curve.points, *curve.estimates}), key=lambda each: each.quality)
        before = Counts()
        for channel in channels:
            series.points.append(_point(results, series, channel, before, bits))
            before = curve.total(channel.value)
        found.append(series)
    return found


def series_of(points: Sequence[Point]) -> list[Series]:
    """The curves of points from any files, in their first order. Of two points alike, the longer run counts."""
    by_curve: dict[str, list[Point]] = {}
    for point in points:
        by_curve.setdefault(point.curve, []).append(point)
    found: list[Series] = []
    for group in by_curve.values():
        first = group[0]
        axis = next(axis for name, axis in AXES.items() if first[name] is not None)
        longest_last = sorted(group, key=lambda point: (point.frames or 0, point.seconds or 0))
        own = {point[axis.name]: point for point in longest_last}
        curve = Curve(
            code=first.code,
            channel=first.channel,
            codewords=first.codewords,
            decoder=first.decoder,
            revision="",
            params=first.params,
            label=first.label,
            link=channel_of(first).properties,
        )
        if any(each.curve.identity == curve.identity for each in found):  # two revisions of a user's decoder
            curve.revision = first.curve[:12]
        found.append(Series(curve, first.code, "", [own[value] for value in sorted(own, key=axis.quality)], axis))
    labels = distinct_labels(each.curve for each in found)
    return [each._replace(label=labels[each.curve.identity]) for each in found]


def matching(series: Sequence[Series], pattern: str) -> list[Series]:
    """The curves with this label; or else with this decoder, identity, `key=value` pairs or wildcard label."""

    def has(each: Series, term: str) -> bool:
        if "=" not in term:
            is_identity = len(term) >= _SHORTEST_IDENTITY and each.points[0].curve.startswith(term)
            return is_identity or fold(term) == fold(each.curve.decoder)
        key, value = values.parse_assignment(term)
        return (each.curve.shown_params | {name: each.points[0][name] for name in PROPERTIES}).get(key) == value

    found = (
        [each for each in series if each.label == pattern]
        or [each for each in series if fnmatch.fnmatchcase(each.label.lower(), pattern.lower().replace("[", "[[]"))]
        or [each for each in series if all(has(each, term.strip()) for term in pattern.split(","))]
    )
    if not found:
        raise InputError(f"no curve matches {pattern!r}; there are: {listing(series)}")
    return found


def listing(series: Sequence[Series]) -> str:
    return "; ".join(dict.fromkeys(repr(each.label) for each in series)) or "none"


def select(series: list[Series], curves: Sequence[str] = (), codes: Sequence[str] = ()) -> list[Series]:
    """The curves that match any of `curves` and lie on any of `codes`. An empty choice takes all."""
    if codes:
        names = {choose(code, dict.fromkeys(each.code for each in series), "code") for code in codes}
        series = [each for each in series if each.code in names or each.imported]
    if curves:
        wanted = {each.points[0].curve for pattern in curves for each in matching(series, pattern)}
        series = [each for each in series if each.points[0].curve in wanted]
    return series


def by_code(series: Sequence[Series]) -> list[list[Series]]:
    """The curves that share a code and a kind of channel, and so their axes."""
    groups: dict[tuple[str, str], list[Series]] = {}
    for each in series:
        groups.setdefault((each.code, each.curve.channel), []).append(each)
    return list(groups.values())
