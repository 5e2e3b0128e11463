"""Matrices as plain tables: dense text and CSV, lists of each check's columns, and lists of positions."""

import numpy as np

from crbfsim.codes.formats.lines import Line
from crbfsim.codes.formats.reading import Reading, override
from crbfsim.codes.matrix import as_parity_check, check_size, first_repeat, from_positions
from crbfsim.errors import InputError, located


def rectangle(lines: list[Line], width: int | None = None) -> np.ndarray:
    """The lines as an array, each as long as `width`, or else as most of them are."""
    width = width or int(np.bincount([len(line.values) for line in lines]).argmax())
    for line in lines:
        if len(line.values) != width:
            raise InputError(f"line {line.number}: has {len(line.values)} entries, where {width} are expected")
    return np.array([line.values for line in lines], np.int64).reshape(-1, width)


def _without_numbering(lines: list[Line]) -> list[Line]:
    """Drop the row and column numbers that pandas or a spreadsheet wrote around a table."""

    def counts_up(values: list[int]) -> bool:
        return len(values) > 2 and values[0] in (0, 1) and values == list(range(values[0], values[0] + len(values)))

    if len(lines) > 1 and counts_up(lines[0].values):
        lines = lines[1:]
    if counts_up([line.values[0] for line in lines]):
        lines = [Line(line.number, line.values[1:]) for line in lines]
    return lines


def looks_dense(lines: list[Line]) -> bool:
    """Whether the lines hold zeros and ones, so that a stray 2 among them is an error and not an index."""
    sample = np.array([value for line in _without_numbering(lines[:200])[-199:] for value in line.values])
    return bool(sample.size and np.isin(sample, (0, 1)).mean() > 0.8)


def read_dense(lines: list[Line]) -> Reading:
    if len(lines) > 1 and len(lines[0].values) == 2 != len(lines[1].values):
        header, lines = lines[0], lines[1:]
        if sorted(header.values) != sorted(shape := rectangle(lines).shape):
            raise InputError(f"line {header.number} announces {header.values}, but {shape[0]} x {shape[1]} follow")
    lines = _without_numbering(lines)
    table = rectangle(lines)
    if (wrong := np.argwhere((table != 0) & (table != 1))).size:
        row, column = wrong[0]
        raise InputError(f"line {lines[row].number}: entry {column + 1} is {table[row, column]}, not 0 or 1")
    return Reading(as_parity_check(table))


def from_entries(lines: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Reading:
    """A matrix from 0-based positions and the line on which each stands."""
    check_size(*shape)
    if (wrong := np.flatnonzero((rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1]))).size:
        raise InputError(f"line {lines[wrong[0]]}: an index is outside the matrix of {shape[0]} x {shape[1]}")
    if (at := first_repeat(rows, columns)) is not None:
        raise InputError(f"line {lines[at]}: the same entry is given twice")
    return Reading(from_positions(rows, columns, shape))


def read_row_lists(lines: list[Line]) -> Reading:
    """One check a line. Columns count from 1, unless a 0 stands where it cannot be padding."""
    n, first = 0, lines[0].values
    if len(first) == 2 and len(lines) - 1 in first and all(len(line.values) > 2 for line in lines[1:]):
        n, lines = sum(first) - (len(lines) - 1), lines[1:]
    lists = [[value for value in line.values if value != -1] for line in lines]
    base = 0 if any(0 in values and any(values[values.index(0) :]) for values in lists) else 1
    lists = [[value - base for value in values if value or not base] for values in lists]
    rows = np.repeat(np.arange(len(lists)), [len(values) for values in lists])
    columns = np.array([value for values in lists for value in values], np.int64)
    numbers = np.array([line.number for line in lines])[rows]
    n = n or int(columns.max(initial=-1)) + 1
    with located(f"line {numbers[columns.argmax()] if columns.size else lines[0].number}"):
        check_size(len(lists), n)
    reading = from_entries(numbers, rows, columns, (len(lists), n))
    reading.notes.append(
        f"read as one list of columns for each check, counted from {base}, with n = {n}; "
        f"if it is something else, name the format, as in {override('format', 'qc')}"
    )
    return reading


def entry_table(lines: list[Line], width: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The line numbers and the (row, column) pairs of the ones, from lines of `row column [value]`."""
    table, numbers = rectangle(lines, width), np.array([line.number for line in lines], np.int64)
    if table.shape[1] not in (2, 3):
        raise InputError(f"line {numbers[0]}: expected a row, a column and perhaps a value")
    values = table[:, 2] if table.shape[1] == 3 else np.ones(len(table), int)
    if (wrong := np.flatnonzero((values != 0) & (values != 1))).size:
        raise InputError(f"line {numbers[wrong[0]]}: the value is {values[wrong[0]]}, not 0 or 1")
    return numbers[values == 1], table[values == 1, :2]


def read_positions(lines: list[Line]) -> Reading:
    """Lines of `row column` or `row column value`, as MATLAB's `find` and `spconvert` have them."""
    numbers, pairs = entry_table(lines)
    base = int(pairs.min(initial=1) > 0)
    m, n = (rectangle(lines)[:, :2].max(axis=0) + 1 - base).tolist()
    reading = from_entries(numbers, pairs[:, 0] - base, pairs[:, 1] - base, (m, n))
    reading.notes.append(f"read as the row and column of each one, counted from {base}, in a matrix of {m} x {n}")
    return reading
