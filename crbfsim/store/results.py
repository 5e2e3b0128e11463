"""The content of a result file, and how two of them merge."""

import functools
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from crbfsim.channel.model import Channel
from crbfsim.channel.table import CHANNELS
from crbfsim.codes.columns import other_columns
from crbfsim.store.counts import Counts
from crbfsim.store.estimates import Estimate, Estimates, longer, of_newest_revision


@dataclass(frozen=True, eq=False)
class StoredCode:
    name: str
    n: int
    k: int
    row_start: np.ndarray
    row_bits: np.ndarray
    punctured: np.ndarray
    order: np.ndarray | None = None  # the bits sent, where the code reorders or repeats them
    subcode: sp.csr_array | None = None  # further checks, which only the encoder obeys

    @functools.cached_property
    def sent_bits(self) -> np.ndarray:
        return other_columns(self.punctured, self.n) if self.order is None else self.order

    @property
    def h(self) -> sp.csr_array:
        ones = np.ones(len(self.row_bits), np.uint8)
        return sp.csr_array((ones, self.row_bits, self.row_start), shape=(len(self.row_start) - 1, self.n))


@dataclass
class Curve:
    """One decoder on one code and channel. `points[value][seed]` counts frames 0 to `frames` of that seed."""

    code: str  # its digest
    channel: str
    codewords: str
    decoder: str
    revision: str
    params: dict[str, Any]
    label: str = ""
    position: int = 0  # curves are listed in this order
    points: dict[float, dict[int, Counts]] = field(default_factory=dict)
    link: dict[str, Any] = field(default_factory=dict)  # the channel's properties, where they are not its defaults
    stated: dict[str, Any] = field(default_factory=dict)  # parameters that were given at their neutral value
    estimates: Estimates = field(default_factory=dict)
    checks: Estimates = field(default_factory=dict)  # estimates of points that can be counted, for the self-check
    strata: Estimates = field(
        default_factory=dict
    )  # by the number of flips or erasures in a frame, in place of a point

    @property
    def identity(self) -> str:
        """A hash of what is sampled. Labels and stop limits are no part of it, nor is any neutral value."""
        sampled = [self.code, self.channel, self.codewords, self.decoder, self.revision, self.params]
        sampled += [self.link] if self.link else []
        return hashlib.sha256(json.dumps(sampled, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def shown_params(self) -> dict[str, Any]:
        return self.params | self.stated

    def at(self, value: float) -> Channel:
        return CHANNELS[self.channel](value, **self.link)

    def total(self, value: float, *, without: int | None = None) -> Counts:
        """A point's counts over all its seeds, or all but one."""
        by_seed = sorted(self.points.get(value, {}).items())
        return functools.reduce(Counts.plus, (counts for seed, counts in by_seed if seed != without), Counts())

    def estimated(self, value: float) -> list[Estimate]:
        return list(of_newest_revision(self.estimates.get(value, {})).values())


@dataclass
class Results:
    codes: dict[str, StoredCode] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    configs: set[str] = field(default_factory=set)  # the text of each config that added frames

    def ordered(self) -> list[Curve]:
        curves = [curve for curve in self.curves.values() if curve.points or curve.estimates]
        return sorted(curves, key=lambda c: (self.codes[c.code].n, c.code, c.channel, c.position, c.identity))


def _take_longer(into: dict[float, dict[int, Any]], other: dict[float, dict[int, Any]], longer_of: Any) -> None:
    """Copy the sums of each point and seed. Where both tables have them, `longer_of` chooses."""
    for value, by_seed in other.items():
        kept = into.setdefault(value, {})
        for seed, sums in by_seed.items():
            kept[seed] = longer_of(sums, kept.get(seed, sums))


def merge(parts: Iterable[Results]) -> Results:
    """Add up results, in a way that does not depend on their order.

    Two runs of one seed begin with the same frames, so the longer one holds the other and replaces it.
    """
    merged = Results()
    for part in parts:
        merged.configs |= part.configs
        for digest, code in part.codes.items():
            merged.codes[digest] = min(code, merged.codes.get(digest, code), key=lambda each: each.name)
        for identity, curve in part.curves.items():
            into = merged.curves.setdefault(identity, replace(curve, points={}, estimates={}, checks={}, strata={}))
            into.label = min(into.label, curve.label)
            into.position = min(into.position, curve.position)
            into.stated = into.stated | curve.stated
            _take_longer(into.points, curve.points, max)
            _take_longer(into.estimates, curve.estimates, longer)
            _take_longer(into.checks, curve.checks, longer)
            _take_longer(into.strata, curve.strata, longer)
    return merged
