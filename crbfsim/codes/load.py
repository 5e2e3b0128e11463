"""Finds a code by its name, its file or its matrix."""

import os
import warnings
from pathlib import Path
from typing import Any

from crbfsim.codes.builtin import BUILTIN
from crbfsim.codes.code import Code
from crbfsim.codes.formats.read import ReadOptions, read_matrix
from crbfsim.errors import AssumptionWarning, InputError, choose, fold, located


def _is_builtin(source: Any) -> bool:
    if not isinstance(source, str):
        return False
    if fold(source) in map(fold, BUILTIN):
        return True
    if os.path.lexists(source) or os.sep in source:
        return False
    with located(f"{source}: no such file"):
        return bool(choose(source, BUILTIN, "built-in code"))


def load_code(
    source: Any,
    *,
    format: str | None = None,
    orientation: str | None = None,
    variable: str | None = None,
    lifting: int | None = None,
    punctured: Any = None,
) -> Code:
    """Load a code from a built-in name, the path of a matrix file, or a NumPy or SciPy matrix.

    What had to be assumed about a file is issued as an `AssumptionWarning`.

    Args:
        format: The file's format, where its content leaves doubt.
        orientation: "as-is" or "transposed". By default a file's longer side holds the bits.
        variable: The matrix to take from a `.mat` or `.npz` file.
        lifting: The circulant size Z of a base matrix that does not state it.
        punctured: The columns that are not sent, counted from 0. Replaces a file's own puncturing.

    >>> code = load_code("eg-255")
    >>> code.n, code.k
    (255, 175)
    """
    options = ReadOptions(format, orientation, variable, lifting)
    name, own = None, ()
    if isinstance(source, str | os.PathLike) and not _is_builtin(source):
        reading = read_matrix(Path(source), options)
        for note in reading.notes:
            warnings.warn(f"{source}: {note}", AssumptionWarning, stacklevel=2)
        h, name, own = reading.h, Path(source).name, reading.punctured
    elif options != ReadOptions():
        raise InputError("format, orientation, variable and lifting apply only to a matrix file")
    elif isinstance(source, Code):
        if punctured is None:
            return source
        h, name = source.h, source.name
    elif isinstance(source, str):
        name = choose(source, BUILTIN, "built-in code")
        h = BUILTIN[name].build()
    else:
        h = source
    return Code(h, name=name, punctured=own if punctured is None else punctured)
