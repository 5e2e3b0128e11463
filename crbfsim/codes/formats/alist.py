"""MacKay's alist format, in which the degrees, the column lists and the row lists must all agree."""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.formats.lines import Line
from crbfsim.codes.formats.reading import Reading, override
from crbfsim.codes.matrix import check_size, first_repeat, from_positions
from crbfsim.errors import InputError, located


class _Numbers(NamedTuple):
    values: np.ndarray
    lines: np.ndarray

    def part(self, which: slice | np.ndarray) -> "_Numbers":
        return _Numbers(self.values[which], self.lines[which])


def _check_degrees(degrees: _Numbers, largest: int, limit: int) -> None:
    wrong = np.flatnonzero((degrees.values < 0) | (degrees.values > min(largest, limit)))
    if wrong.size:
        value, line = degrees.values[wrong[0]], degrees.lines[wrong[0]]
        raise InputError(
            f"line {line}: degree {value} is outside 0 to {min(largest, limit)}, the header's largest"
        )


def _check_one_list_a_line(entries: _Numbers, degrees: _Numbers) -> None:
    """In a file that has a list on each line, name the first line whose length is not its degree."""
    lines, lengths = np.unique(entries.lines, return_counts=True)
    wanted = degrees.part(degrees.values > 0)
    common = min(len(lines), len(wanted.values))
    wrong = np.flatnonzero(lengths[:common] != wanted.values[:common])
    if wrong.size and 2 * len(wrong) <= common + 1:
        at = wrong[0]
        raise InputError(
            f"line {lines[at]}: the list has {lengths[at]} entries, "
            f"but line {wanted.lines[at]} gives its degree as {wanted.values[at]}"
        )


def _positions(entries: _Numbers, degrees: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """The list and the 0-based value of each entry."""
    owners = np.repeat(np.arange(len(degrees)), degrees)
    if (wrong := np.flatnonzero((entries.values < 1) | (entries.values > limit))).size:
        raise InputError(
            f"line {entries.lines[wrong[0]]}: {entries.values[wrong[0]]} is outside 1 to {limit}"
        )
    if (at := first_repeat(owners, entries.values)) is not None:
        raise InputError(f"line {entries.lines[at]}: {entries.values[at]} is listed twice")
    return owners, entries.values - 1


def _cross_check(entries: _Numbers, by_column: np.ndarray, by_row: np.ndarray) -> None:
    if (unmatched := np.flatnonzero(~np.isin(by_column, by_row))).size:
        first, second = unmatched[0], len(by_column) + np.flatnonzero(~np.isin(by_row, by_column))[0]
        raise InputError(
            f"the two halves contradict each other: {entries.values[first]} on line {entries.lines[first]} "
            f"and {entries.values[second]} on line {entries.lines[second]} have no counterpart in the other half"
        )


def read_alist(lines: list[Line], *, partial: bool = False) -> Reading:
    """With `partial`, the second half of the lists is not read, and the first is held to both degree lines."""
    values = np.array([value for line in lines for value in line.values])
    numbers = _Numbers(
        values, np.repeat([line.number for line in lines], [len(line.values) for line in lines])
    )
    end = lines[-1].number
    if len(values) < 4:
        raise InputError(f"line {end}: the file ends inside the alist header")
    n, m, most_in_column, most_in_row = values[:4].tolist()
    with located(f"line {lines[0].number}"):
        check_size(m, n)
    if len(values) < 4 + n + m:
        raise InputError(f"line {end}: the file ends before the {n} + {m} degrees that its header announces")
    if len(lines) > 4 and (lengths := (len(lines[2].values), len(lines[3].values))) != (n, m):
        if lengths == (m, n) or (lengths[0] == n and lengths[1] > m) or (lengths[1] == m and lengths[0] != m):
            raise InputError(
                f"lines {lines[2].number} and {lines[3].number} hold {lengths[0]} and {lengths[1]} degrees, "
                f"but line {lines[0].number} announces {n} and {m}"
            )
    degrees = numbers.part(slice(4, 4 + n + m))
    _check_degrees(degrees.part(slice(n)), most_in_column, m)
    _check_degrees(degrees.part(slice(n, None)), most_in_row, n)
    column_degrees, row_degrees = degrees.values[:n], degrees.values[n:]
    ones = int(column_degrees.sum())
    if ones != row_degrees.sum():
        raise InputError(
            f"the degrees on line {degrees.lines[0]} add up to {ones}, "
            f"but those on line {degrees.lines[n]} to {row_degrees.sum()}"
        )

    notes = []
    entries = numbers.part(slice(4 + n + m, None))
    entries = entries.part(entries.values != -1)
    if len(entries.values) == 2 * ones > 0 and entries.values.min() == 0 and entries.values.max() < max(n, m):
        entries = _Numbers(entries.values + 1, entries.lines)
        notes.append("the lists count from 0, where an alist counts from 1")
    entries = entries.part(entries.values != 0)
    if partial:
        entries = entries.part(slice(ones))
        notes.append("only the first half of the lists was read")
    _check_one_list_a_line(entries, degrees.part(slice(n)) if partial else degrees)

    missing = int((np.cumsum(degrees.values) > len(entries.values)).sum())
    truncated = f"line {end}: the file is truncated: the last {missing} of its {n + m} lists are missing"
    if len(entries.values) < ones:
        raise InputError(truncated)
    columns, rows = _positions(entries.part(slice(ones)), column_degrees, m)
    fits = np.array_equal(np.bincount(rows, minlength=m), row_degrees)
    if partial:
        if not fits:
            raise InputError(f"line {degrees.lines[n]}: these degrees contradict the first half of the lists")
    elif missing:
        rescue = f"; the first {n} are whole and match both degree lines, and {override('format', 'alist-partial')} uses them alone"
        raise InputError(truncated + (rescue if fits else ""))
    elif len(entries.values) > 2 * ones:
        raise InputError(f"line {entries.lines[2 * ones]}: more numbers follow the last of the {n + m} lists")
    else:
        rows_again, columns_again = _positions(entries.part(slice(ones, None)), row_degrees, n)
        _cross_check(entries, rows * n + columns, rows_again * n + columns_again)
    return Reading(from_positions(rows, columns, (m, n)), notes)


def index_lists(h: sp.csr_array, width: int = 0) -> list[str]:
    """Each row's columns counted from 1, padded with zeros to `width`."""
    indices, start = (h.indices + 1).tolist(), h.indptr.tolist()
    lists = (indices[a:b] + [0] * (width - (b - a)) for a, b in itertools.pairwise(start))
    return [" ".join(map(str, entries)) for entries in lists]


def write_alist(h: sp.csr_array) -> str:
    sides = h.T.tocsr(), h
    degrees = [np.diff(side.indptr) for side in sides]
    header = [h.shape[::-1], [d.max() for d in degrees], *degrees]
    lists = [line for side, d in zip(sides, degrees, strict=True) for line in index_lists(side, d.max())]
    return "\n".join([" ".join(map(str, numbers)) for numbers in header] + lists) + "\n"
