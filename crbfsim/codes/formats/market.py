"""MatrixMarket files. They are read here, not by SciPy, to share the tolerance and the messages of the rest."""

import numpy as np

from crbfsim.codes.formats.lines import Line
from crbfsim.codes.formats.reading import Reading
from crbfsim.codes.formats.tables import entry_table, from_entries, read_dense, rectangle
from crbfsim.codes.matrix import check_dense_size, check_size
from crbfsim.errors import InputError, located


def read_market(lines: list[Line], banner: str) -> Reading:
    header, body, dense = lines[0], lines[1:], "array" in banner
    symmetric = "symmetric" in banner
    with located(f"line {header.number}"):
        if "complex" in banner or "skew" in banner or (dense and symmetric):
            raise InputError("complex, skew-symmetric and packed symmetric MatrixMarket files are not supported")
        if len(header.values) != (2 if dense else 3):
            raise InputError("expected the size line: rows, columns" + ("" if dense else ", entries"))
        m, n = header.values[:2]
        count = m * n if dense else header.values[2]
        check_dense_size((m, n)) if dense else check_size(m, n, count)
    if len(body) < count:
        raise InputError(f"line {lines[-1].number}: the file is truncated after {len(body)} of {count} entries")
    if len(body) > count:
        raise InputError(f"line {body[max(count, 0)].number}: more than the announced {count} entries follow")
    if dense:
        ones = read_dense([Line(line.number, row) for line, row in zip(body, rectangle(body, 1).tolist(), strict=True)])
        return Reading(ones.h.reshape((m, n), order="F").tocsr())
    numbers, pairs = entry_table(body, 2 if "pattern" in banner else None if body else 3)
    if symmetric:
        mirrored = pairs[:, 0] != pairs[:, 1]
        numbers, pairs = (np.concatenate([numbers, numbers[mirrored]]), np.vstack([pairs, pairs[mirrored, ::-1]]))
    return from_entries(numbers, pairs[:, 0] - 1, pairs[:, 1] - 1, (m, n))
