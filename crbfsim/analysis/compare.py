"""The rows of `crbfsim compare`."""

import math
from typing import Any

from crbfsim.analysis.crossings import Estimate, crossing
from crbfsim.analysis.points import Series, by_code, listing, matching
from crbfsim.channel.model import channel_of_quality
from crbfsim.errors import InputError


def _fields(name: str, numbers: Any) -> dict[str, float | None]:
    finite = [number if math.isfinite(number) else None for number in numbers or [math.nan] * 3]
    return dict(zip((name, f"{name}_low", f"{name}_high"), finite, strict=True))


def _reference(group: list[Series], candidates: list[Series]) -> Series | None:
    """The candidate on the group's own code, or else the only one there is."""
    own = [each for each in candidates if (each.curve.code, each.curve.channel) == (group[0].curve.code, "awgn")]
    if len(own) > 1:
        raise InputError(f"--reference matches several curves on {group[0].code}: {listing(own)}")
    return own[0] if own else candidates[0] if len(candidates) == 1 and candidates[0].curve.channel == "awgn" else None


def compare(
    series: list[Series], everything: list[Series], metric: str, target: float, reference: str | None
) -> list[dict[str, Any]]:
    """A gain is the reference's Eb/N0 less the curve's own, so a better curve has a positive one."""
    candidates = matching(everything, reference) if reference else []
    rows = []
    for group in by_code(series):
        awgn = group[0].curve.channel == "awgn"
        base = _reference(group, candidates) if awgn else None
        base_at = base and crossing(base.points, metric, target).at
        for each in group:
            at, note, _ = crossing(each.points, metric, target)
            gain = None if not (at and base_at) else Estimate(0, 0, 0) if each is base else base_at.minus(at)
            if reference and at and not gain:
                why = (
                    "the reference has no crossing"
                    if base
                    else "no reference on this code"
                    if awgn
                    else "the BSC has no dB"
                )
                note = "; ".join(filter(None, [note, f"no gain: {why}"]))
            crossover = at and not awgn and [channel_of_quality("bsc", q).value for q in (at.value, at.high, at.low)]
            rows.append(
                {"code": each.code, "decoder": each.curve.decoder, "label": each.label, "params": each.curve.params}
                | {"channel": each.curve.channel, "metric": metric, "target": target}
                | _fields("ebn0_db", awgn and at)
                | _fields("crossover", crossover)
                | {"reference": base and (base.label if base.code == each.code else f"{base.label} on {base.code}")}
                | _fields("gain_db", gain)
                | {"note": note}
            )
    return rows
