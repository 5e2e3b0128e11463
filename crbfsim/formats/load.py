"""Finds a code by its name, its file or its matrix."""

import os
import warnings
from pathlib import Path
from typing import Any

from crbfsim import values
from crbfsim.codes.builtin import PAPER_CODES
from crbfsim.codes.code import Code
from crbfsim.codes.dual import parity_checks
from crbfsim.codes.matrix import as_parity_check
from crbfsim.codes.named import is_name, named_code, not_5g, sending_of
from crbfsim.codes.rate_matching import rate_matched
from crbfsim.codes.recovery import check_recovery
from crbfsim.codes.standards.family import Sending
from crbfsim.errors import AssumptionWarning, InputError, fold, located
from crbfsim.formats.plausibility import matrix_warnings
from crbfsim.formats.read import read_matrix
from crbfsim.formats.reading import Reading, ReadOptions
from crbfsim.steps import step


def _builtin(source: Any, sending: Sending | None) -> Code | None:
    """The code that a text names, unless it is a path. A file hides any name but those of the paper's codes."""
    if not isinstance(source, str):
        return None
    if fold(source) in map(fold, PAPER_CODES) or (is_name(source) and not os.path.isfile(source)):
        return named_code(source, sending=sending)
    if os.path.lexists(source) or os.sep in source:
        return None
    with located(f"{source}: no such file"):
        return named_code(source, sending=sending)


def _examined(reading: Reading, generator: bool | None, place: object) -> Any:
    """H, after a warning for each thing that was assumed or looks wrong."""
    with located(place):
        h, derived = parity_checks(reading.h) if generator else (reading.h, [])
    for note in reading.notes + derived + matrix_warnings(h, reading.name, generator):
        warnings.warn(f"{place}: {note}", AssumptionWarning, stacklevel=3)
    return h


def load_code(
    source: Any,
    *,
    format: str | None = None,
    orientation: str | None = None,
    variable: str | None = None,
    lifting: int | None = None,
    punctured: Any = None,
    shortened: Any = None,
    length: int | None = None,
    generator: bool | None = None,
    rv: Any = None,
    buffer: int | None = None,
) -> Code:
    """Load a code from a built-in name, the path of a matrix file, or a NumPy or SciPy matrix.

    What had to be assumed about a file, and any sign of a wrong matrix, is issued as an `AssumptionWarning`.

    Args:
        format: The file's format, where its content does not show it.
        orientation: "as-is" or "transposed". By default a file's longer side holds the bits.
        variable: The matrix to take from a file that holds several, or the file to take from an archive.
        lifting: The circulant size Z of a base matrix that does not state it.
        length: The n of a DVB address table.
        generator: True if the matrix is a generator, from which H is derived. False says that it is H.
        punctured: The columns that are not sent, counted from 0: numbers and `range`s. Replaces the code's own.
        shortened: The columns that are known to be 0, and so leave H. Both lists number the original columns.
        rv: For a 5G code's name, the redundancy version of each transmission. `sent_bits` lists them in turn.
        buffer: For such a name, the bits of the limited circular buffer.

    >>> code = load_code("eg-255")
    >>> code.n, code.k
    (255, 175)
    >>> code = load_code("5g-nr-1000-500")
    >>> len(code.sent_bits), code.k
    (1000, 500)
    """
    with located("generator"):
        generator = None if generator is None else values.switch(generator)
    options = ReadOptions(
        format=format, orientation=orientation, variable=variable, lifting=lifting, length=length, generator=generator
    )
    sending = sending_of(rv, buffer)
    named = _builtin(source, sending)
    if sending is not None and named is None:
        raise not_5g(source if isinstance(source, str | os.PathLike) else "a matrix or a code that is built already")
    source = named or source
    if isinstance(source, str | os.PathLike):
        with step("reading the matrix"):
            reading = read_matrix(Path(source), options)
        own = reading.punctured if punctured is None else ()
        code = Code(_examined(reading, generator, source), name=Path(source).name, punctured=own)
    elif options != ReadOptions(generator=generator):
        hint = "; a 5G code takes Z in its name, as in 5g-nr-1000-500-z52" if lifting else ""
        raise InputError(f"format, orientation, variable, lifting and length apply only to a matrix file{hint}")
    elif not isinstance(source, Code):
        code = Code(_examined(Reading(as_parity_check(source)), generator, "the array"))
    elif generator:
        raise InputError(f"generator applies only to a matrix file or an array, and {source.name} is a code")
    else:
        code = source
    if punctured is not None or shortened is not None:
        code = rate_matched(code, punctured, shortened)
    return check_recovery(code)
