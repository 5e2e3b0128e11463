"""Protographs: a row for each check and a column for each bit, with the number of edges between them.

1 2 0 0 0
0 3 1 1 1
0 1 2 2 1
punctured = 1
"""

import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crbfsim.codes.columns import column_list, parse_ranges
from crbfsim.errors import AssumptionWarning, InputError, located
from crbfsim.files import decode_text, read_bytes
from crbfsim.formats.lines import Rows, read_sheet, without_comments
from crbfsim.formats.scripts import script_text
from crbfsim.formats.stated import named_arrays, stated_in
from crbfsim.values import parse_value, whole_number

SUFFIXES = (".proto", ".protograph")
_FULL_BASE = re.compile(r"(\d+)[x\N{MULTIPLICATION SIGN}](\d+)", re.IGNORECASE)
_LARGEST_FULL_BASE = 1000  # rows or columns
_MAX_EDGES = 1000  # of an entry
_PUNCTURED = re.compile(r'[\s"]*punctured(?:[ _]col(?:umn)?s?)?\b(.*)', re.IGNORECASE)
_BRACKETS_AND_NAME = re.compile(r"^\s*\w+\s*=\s*(?=\[)|\[")
_LEAST_NUMBERED = 4  # columns, from which a row that counts them is hardly chance
# What is taken for a protograph without being named as one.
_LIKELY_EDGES = 9  # larger entries are shifts or indices
_LIKELY_COLUMNS = 128  # a wider table of 0 and 1 is H
_LIKELY_SIZE = 1_000_000  # bytes
_CODE_SUFFIXES = (".qc", ".alist", ".mtx")


class Protograph(NamedTuple):
    edges: np.ndarray  # by (check, bit); 2 or more are parallel edges
    punctured: np.ndarray  # the columns that are not sent, counted from 0


def _rows(text: str) -> tuple[Rows, list[range]]:
    """The rows of the table, and the punctured columns. In MATLAB and Python, one line may hold several rows."""
    rows: Rows = []
    punctured: list[range] = []
    for number, line in enumerate(without_comments(text).split("\n"), 1):
        if statement := _PUNCTURED.match(line):
            listed = re.sub(r"\s*-\s*", "-", statement[1])
            columns = [str(parse_value(each)).removesuffix(".0") for each in re.findall(r'[^\s,;:="\[\]]+', listed)]
            with located(f"line {number}: punctured"):
                punctured += parse_ranges(",".join(columns))
        elif "]" in line or "[" in line or re.search(r"\d,? +\d", line):
            rows += [(number, row) for row in re.split(r"[;\]]", _BRACKETS_AND_NAME.sub(" ", line))]
        else:
            rows.append((number, line))
    return rows, punctured


def _parsed(text: str) -> tuple[np.ndarray, list[range], list[str]]:
    """The table, the punctured columns, and notes on what was assumed."""
    rows, punctured = _rows(text)
    sheet, notes = read_sheet(rows)
    if sheet.interruption:
        raise InputError(sheet.interruption)
    table = sheet.rectangle()
    if table.shape[1] >= _LEAST_NUMBERED and table[0, 0] <= 1 and (np.diff(table[0]) == 1).all():
        notes.append("the first row was read as edges; if it numbers the columns, delete it")
    if "punctur" in text.lower() and not punctured:
        notes.append("it speaks of puncturing, but only a line such as `punctured = 0` punctures a column")
    return table, punctured, notes


def _checked(table: Any, punctured: Any) -> Protograph:
    try:
        edges = np.array(table, float, ndmin=2)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 2 or edges.size == 0:
        raise InputError("must be a table of numbers, with rows of equal length")
    if (wrong := np.argwhere(edges != np.clip(edges.round(), 0, _MAX_EDGES))).size:
        row, column = wrong[0]
        raise InputError(
            f"row {row}, column {column} (counted from 0) holds {edges[row, column]:g}, "
            f"which is no number of edges from 0 to {_MAX_EDGES}"
        )
    for what, degrees in ("row", edges.sum(axis=1)), ("column", edges.sum(axis=0)):
        if not degrees.all():
            raise InputError(f"{what} {degrees.argmin()} (counted from 0) has no edge")
    unsent = np.unique(column_list(punctured, edges.shape[1], "punctured"))
    if len(unsent) == edges.shape[1]:
        raise InputError("every column is punctured, so nothing would be sent")
    return Protograph(edges.astype(np.int64), unsent)


def load_protograph(source: Any, punctured: Any = None) -> Protograph:
    """From a text file, a table, or the size of a full base, such as 3x6. `punctured` replaces the file's own."""
    if size := isinstance(source, str) and _FULL_BASE.fullmatch(source):
        with located(source):
            rows, columns = (whole_number(int(each), 1, _LARGEST_FULL_BASE) for each in size.groups())
        source = [[1] * columns] * rows
    if not isinstance(source, str | os.PathLike):
        with located("the protograph"):
            return _checked(source, () if punctured is None else punctured)
    with located(source):
        table, own, notes = _parsed(decode_text(read_bytes(Path(source))))
        protograph = _checked(table, own if punctured is None else punctured)
    for note in notes:
        warnings.warn(f"{source}: {note}", AssumptionWarning, stacklevel=2)
    return protograph


def is_full_base(source: Any) -> bool:
    return isinstance(source, str) and bool(_FULL_BASE.fullmatch(source))


def looks_like_protograph(source: Any) -> bool:
    """Whether a file or an array that may also be a code is a small table of small numbers, or says what it is."""
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            if path.suffix.lower() in (*SUFFIXES, *_CODE_SUFFIXES):
                return path.suffix.lower() in SUFFIXES
            if not os.path.isfile(path) or os.path.getsize(path) > _LIKELY_SIZE:
                return False
            text = decode_text(read_bytes(path))
            if stated_in(named_arrays(script_text(text))).lifting:  # so its entries are shifts
                return False
            source, _, _ = _parsed(text)
        table = np.atleast_2d(source)
        if table.dtype.kind not in "buif":  # a code, or a sparse matrix
            return False
        is_small = table.shape[1] <= _LIKELY_COLUMNS or table.max() > 1
        return bool(is_small and 0 <= table.min() <= table.max() <= _LIKELY_EDGES)
    except (TypeError, ValueError):  # an InputError is one too
        return False
