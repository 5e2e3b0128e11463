"""Quasi-cyclic base matrices. Entry s stands for the identity shifted right by s, and -1 for zeros.

The header gives block columns, block rows and the circulant size Z. An optional last line has a 1 for
each block column that is sent and a 0 for each that is punctured.
"""

import math

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.formats.lines import Line
from crbfsim.codes.formats.reading import Reading, override
from crbfsim.codes.formats.tables import rectangle
from crbfsim.codes.matrix import check_size, from_positions
from crbfsim.errors import InputError, located


def lift(base: np.ndarray, z: int) -> Reading:
    if (wrong := np.argwhere((base < -1) | (base != np.floor(base)) | (base > 2**31))).size:
        row, column = wrong[0]
        raise InputError(f"base row {row + 1}, column {column + 1} holds {base[row, column]}, not a shift or -1")
    rows, columns = np.nonzero(base >= 0)
    shape = (base.shape[0] * z, base.shape[1] * z)
    check_size(*shape, len(rows) * z)
    shifts, steps = base[rows, columns].astype(np.int64)[:, None], np.arange(z)
    h = from_positions(
        (rows[:, None] * z + steps).ravel(), (columns[:, None] * z + (shifts + steps) % z).ravel(), shape
    )
    return Reading(h, [f"shifts of {z} or more were taken modulo Z = {z}"] * bool((shifts >= z).any()), oriented=True)


def has_header(lines: list[Line]) -> bool:
    if len(lines) < 2 or len(lines[0].values) != 3 or min(lines[0].values) < 1:
        return False
    (a, b, _), width = lines[0].values, len(lines[1].values)
    if width not in (a, b):
        return False
    return len(lines) - 1 - (b if width == a else a) in (0, 1) or any(-1 in line.values for line in lines)


def read_qc(lines: list[Line], lifting: int | None) -> Reading:
    header, body = lines[0], lines[1:]
    if not has_header(lines) and not (len(header.values) == 3 and (not body or len(body[0].values) != 3)):
        if lifting is None:
            raise InputError(
                "looks like a quasi-cyclic base matrix, but has no line 'columns rows Z' at the top; "
                f"add one, or give {override('lifting', 'Z')}"
            )
        return lift(rectangle(lines), lifting)
    columns, rows, z = header.values
    if body and len(body[0].values) == rows != columns:
        columns, rows = rows, columns
    with located(f"line {header.number}"):
        if z < 1:
            raise InputError(f"the circulant size must be at least 1, not {z}")
        if lifting not in (None, z):
            raise InputError(f"the file says Z = {z}, but lifting is {lifting}")
        check_size(rows * z, columns * z)
    table = rectangle(body, columns)
    if len(body) < rows:
        raise InputError(f"line {lines[-1].number}: the file is truncated after {len(body)} of {rows} base rows")
    if len(body) > rows + 1 or not np.isin(table[rows:], (0, 1)).all():
        raise InputError(f"line {body[rows].number}: only one line of 0 and 1 may follow the {rows} base rows")
    reading = lift(table[:rows], z)
    reading.punctured = np.flatnonzero(np.repeat(table[rows:] == 0, z))
    return reading


def _base_matrix(h: sp.coo_array, sent: np.ndarray, z: int) -> np.ndarray | None:
    """The base matrix for this Z, if H and its puncturing have that structure."""
    shape = (h.shape[0] // z, h.shape[1] // z)
    if shape[0] * shape[1] > 10_000_000 or np.ptp(sent.reshape(-1, z), axis=1).any():
        return None
    base, shifts = np.full(shape, -1), (h.col - h.row) % z
    base[h.row // z, h.col // z] = shifts
    return base if (base >= 0).sum() * z == h.nnz and (base[h.row // z, h.col // z] == shifts).all() else None


def write_qc(h: sp.csr_array, punctured: np.ndarray) -> str:
    """Uses the largest Z that fits, which is 1 for a matrix without that structure."""
    sent = np.ones(h.shape[1], int)
    sent[punctured] = 0
    common, entries = math.gcd(*h.shape), h.tocoo()
    for z in (z for z in range(common, 0, -1) if common % z == 0):
        if (base := _base_matrix(entries, sent, z)) is not None:
            rows = [[base.shape[1], base.shape[0], z], [], *base.tolist()]
            rows += [[], sent[::z].tolist()] if len(punctured) else []
            return "".join(" ".join(map(str, row)) + "\n" for row in rows)
    raise InputError("the matrix is not made of shifted identities, so it has no base matrix")
