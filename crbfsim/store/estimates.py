"""What is summed towards an estimate. Sums of one seed add; those of different seeds are averaged."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np

RATES = ("code_fer", "code_ber", "fer", "ber")  # as in `Counts`, the plain names are of the information bits
_NONE = (0.0,) * len(RATES)

# Each field is a column of a result file. These have other names there.
_COLUMN_NAMES = {
    "u": "importance",
    "u_squares": "importance_squares",
    "ancestor_squares": "lines",
    "truncation": "cap",
    "smc": "populations",
}
_SINCE_FORMAT_3 = {"revision", "missed", "dropped_frames", "draw_squares"}  # the last columns


class Part(NamedTuple):
    """Sums over independent trials: the importance sampler's draws, or whole SMC runs.

    A trial gives a value x for each of `RATES`. It has a weight u in their mean, which is no importance weight.
    """

    trials: int = 0
    frames: int = 0  # that they decode
    u: float = 0.0
    u_squares: float = 0.0
    total: tuple[float, ...] = _NONE  # u x
    squares: tuple[float, ...] = _NONE  # (u x)^2
    products: tuple[float, ...] = _NONE  # u^2 x
    ancestor_squares: float = 0.0  # the squares of what each ancestor adds to the first total
    largest_sets: float = 0.0  # what draws around the largest sets add to it
    peak: tuple[float, ...] = _NONE  # no sum, but the largest x
    draw_squares: float = 0.0  # of SMC runs: u times their own estimate of the mean square of a draw's first value

    def plus(self, other: "Part") -> "Part":
        def combined(name: str, own: Any, others: Any) -> Any:
            combine: Any = max if name == "peak" else operator.add
            return tuple(map(combine, own, others)) if isinstance(own, tuple) else combine(own, others)

        return Part._make(map(combined, self._fields, self, other))

    def mean(self, rate: int = 0) -> float:
        return self.total[rate] / self.u

    @property
    def is_possible(self) -> bool:
        has_several_trials = self.frames >= self.trials > 1 and self.u**2 > self.u_squares > 0
        return has_several_trials and _are_sizes(np.hstack(self))


class Estimate(NamedTuple):
    """One seed's estimate of one point."""

    pilot: int  # a hash of the proposal. Sums go on only under the same one
    pilot_fer: float  # rough, on the information bits
    truncation: float  # of the importance weights
    bound: float  # the FER that the lightest known codeword forces on any decoder
    sampler: Part = Part()
    smc: Part = Part()
    seconds: float = 0.0
    counted_frames: int = 0  # at a self-check: plain frames of the same point,
    counted_errors: int = 0  # and those of them with a wrong code bit
    revision: int = 1  # of the method
    missed: float = 0.0  # the FER that the floor check finds beyond the truncation
    dropped_frames: int = 0  # whose sums were given up for a higher truncation
    # Where most failures lie in the parity bits, a second estimate follows those with a wrong information bit.
    information: "Estimate | None" = None

    @property
    def frames(self) -> int:
        return self.sampler.frames + self.smc.frames

    @property
    def all_frames(self) -> int:
        return self.frames + self.dropped_frames + (self.information.all_frames if self.information else 0)

    def of_rate(self, rate: int) -> "Estimate":
        """Itself, or for a rate on the information bits the estimate that follows those, if there is one."""
        return self.information if self.information and rate >= RATES.index("fer") else self

    def mean(self, rate: int = 0) -> float:
        return self.sampler.mean(rate) + self.smc.mean(rate)

    @property
    def is_possible(self) -> bool:
        return (
            _are_sizes(value for value in self if isinstance(value, int | float))
            and self.sampler.is_possible
            and self.smc.is_possible
            and self.counted_errors <= self.counted_frames
        )


Estimates = dict[float, dict[int, Estimate]]  # by point and seed


def _are_sizes(numbers: Any) -> bool:
    return all(0 <= number < math.inf for number in numbers)


def longer(a: Estimate, b: Estimate) -> Estimate:
    """Runs of one seed and revision take the same steps, so the longer holds the other."""
    return max(a, b, key=lambda each: (each.revision, each.all_frames, each[:-1]))


def of_newest_revision(by_seed: dict[int, Estimate]) -> dict[int, Estimate]:
    """In the order of the seeds. The sums of two revisions are never added."""
    newest = max((each.revision for each in by_seed.values()), default=0)
    return {seed: each for seed, each in sorted(by_seed.items()) if each.revision == newest}


def _kinds_by_column(record: Any) -> dict[str, Any]:
    """The estimate on `information` has a table of its own."""
    kinds = record.__annotations__.items()
    return {_COLUMN_NAMES.get(name, name): kind for name, kind in kinds if name != "information"}


def _dtype(record: Any) -> list[tuple[str, Any]]:
    plain = {int: "<i8", float: "<f8", tuple[float, ...]: ("<f8", len(RATES))}
    return [(column, plain.get(kind) or _dtype(kind)) for column, kind in _kinds_by_column(record).items()]


def _table_of(estimates: Estimates, axis: str) -> np.ndarray:
    rows = sorted((value, seed, *each[:-1]) for value, by_seed in estimates.items() for seed, each in by_seed.items())
    return np.array(rows, [(axis, "<f8"), ("seed", "<i8"), *_dtype(Estimate)])


def tables_of(estimates: Estimates, axis: str) -> tuple[np.ndarray, np.ndarray]:
    """A row for each point and seed, and one for each that has an estimate on the information bits too."""
    second = {
        value: {seed: each.information for seed, each in by_seed.items() if each.information}
        for value, by_seed in estimates.items()
    }
    return _table_of(estimates, axis), _table_of(second, axis)


def _read(kind: Any, cell: Any) -> Any:
    if kind in (Part, Estimate):
        columns = _kinds_by_column(kind).items()
        lacking = _SINCE_FORMAT_3.difference(cell.dtype.names)
        return kind(*(_read(each, cell[name]) for name, each in columns if name not in lacking))
    return kind(cell) if kind in (int, float) else tuple(map(float, cell.reshape(len(RATES))))


def estimates_of(table: np.ndarray, axis: str, on_information: Any = ()) -> Estimates:
    """The inverse of `tables_of`."""
    found: Estimates = {}
    for row in table:
        found.setdefault(float(row[axis]), {})[int(row["seed"])] = _possible(row)
    for row in on_information:
        by_seed = found[float(row[axis])]
        by_seed[int(row["seed"])] = by_seed[int(row["seed"])]._replace(information=_possible(row))
    return found


def _possible(row: Any) -> Estimate:
    estimate = _read(Estimate, row)
    if not estimate.is_possible:
        raise ValueError("an estimate has impossible sums")
    return estimate
