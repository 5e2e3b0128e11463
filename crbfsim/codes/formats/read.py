"""Reads a matrix file of any format, which it tells from the content."""

import re
import zlib
from pathlib import Path

from crbfsim.codes.formats import alist, market, qc, tables
from crbfsim.codes.formats.lines import Line, read_lines
from crbfsim.codes.formats.reading import Reading, ReadOptions, override
from crbfsim.errors import InputError, brief, choose, located
from crbfsim.files import MAX_FILE_BYTES, decode_text, read_bytes

_BINARY = {b"\x93NUMPY": "npy", b"PK": "npz", b"MATLAB 5": "mat", b"MATLAB 7": "mat", b"\x89HDF": "mat"}
FORMATS = ("alist", "alist-partial", "qc", "mtx", "dense", "csv", "row-lists", "positions", "npy", "npz", "mat")
ORIENTATIONS = ("as-is", "transposed")


def _text_format(lines: list[Line], suffix: str, lifting: int | None) -> str:
    lengths = [len(line.values) for line in lines]
    if lengths[:2] == [2, 2] and lengths[2:3] == lines[0].values[:1] and len(set(lengths)) > 1:
        return "alist"
    if qc.has_header(lines) or lifting is not None:
        return "qc"
    if any(-1 in line.values for line in lines) and lengths[:2] != [2, 2]:
        return "qc"
    if tables.looks_dense(lines):
        return "dense"
    if lengths[:2] == [3, 2] and lengths[2:3] == lines[0].values[:1]:
        raise InputError(
            f"line {lines[0].number}: is the header of an alist over GF(q); only binary codes are supported"
        )
    if suffix in (".alist", ".qc", ".mtx"):
        return suffix[1:]
    if set(lengths) == {3} and all(line.values[2] in (0, 1) for line in lines):
        return "positions"
    if set(lengths) == {2} and len(lines) > 2:
        raise InputError(
            f"has two numbers on every line; give {override('format', 'positions')} if they are the row and "
            f"column of each one, or {override('format', 'row-lists')} if they are the columns of each check"
        )
    # The degrees of an alist repeat within a line, which the columns of a check never do.
    repeats = any(len(set(line.values) - {0}) < sum(map(bool, line.values)) for line in lines[:4])
    header_on_one_line = len(lines) < 3 or lengths[0] == 4 < lengths[1] == lines[0].values[0]
    return "alist" if header_on_one_line or (lengths[:2] == [2, 2] and repeats) else "row-lists"


def _read_text(text: str, suffix: str, kind: str | None, lifting: int | None) -> Reading:
    banner = re.search(r"%+ ?matrixmarket.*", text[:2000].lower())
    lines, notes = read_lines(text)
    kind = kind or ("mtx" if banner else _text_format(lines, suffix, lifting))
    if lifting is not None and kind != "qc":
        raise InputError(f"lifting applies only to a base matrix, and this is a file of the format {kind}")
    reading = {
        "alist": lambda: alist.read_alist(lines),
        "alist-partial": lambda: alist.read_alist(lines, partial=True),
        "qc": lambda: qc.read_qc(lines, lifting),
        "mtx": lambda: market.read_market(lines, banner[0] if banner else ""),
        "dense": lambda: tables.read_dense(lines),
        "csv": lambda: tables.read_dense(lines),
        "row-lists": lambda: tables.read_row_lists(lines),
        "positions": lambda: tables.read_positions(lines),
    }[kind]()
    reading.notes += notes
    return reading


def _gunzip(data: bytes) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        data = stream.decompress(data, MAX_FILE_BYTES // 4)
    except zlib.error as error:
        raise InputError(f"is a damaged gzip file ({error})") from None
    if not stream.eof:
        raise InputError("is a gzip file that is truncated, or too large to unpack in memory")
    return data


def _orient(reading: Reading, orientation: str | None) -> Reading:
    rows, columns = reading.h.shape
    if orientation is None and rows > columns and not reading.oriented:
        orientation = "transposed"
        reading.notes.append(
            f"as written it has more checks ({rows}) than bits ({columns}), so it was read transposed; "
            f"{override('orientation', 'as-is')} keeps it as written"
        )
    if orientation == "transposed":
        if len(reading.punctured):
            raise InputError("has a puncturing line, so it cannot be transposed")
        reading.h = reading.h.T.tocsr()
    return reading


def read_matrix(path: Path, options: ReadOptions) -> Reading:
    kind = None if options.format is None else choose(options.format, FORMATS, "matrix format")
    orientation = None if options.orientation is None else choose(options.orientation, ORIENTATIONS, "orientation")
    if options.lifting is not None and not (isinstance(options.lifting, int) and options.lifting > 0):
        raise InputError(f"lifting must be a positive whole number, not {brief(options.lifting)}")
    with located(path):
        data = read_bytes(path)
        if data.startswith(b"\x1f\x8b"):
            data = _gunzip(data)
        kind = kind or next((name for magic, name in _BINARY.items() if data.startswith(magic)), None)
        if kind is None and path.suffix.lower() == ".mat" and 0 in data[:4]:
            kind = "mat"  # version 4 has no signature
        if kind in _BINARY.values():
            from crbfsim.codes.formats.binary import read_binary  # SciPy's readers are slow to import

            return _orient(read_binary(data, str(kind), options), orientation)
        if options.variable is not None:
            raise InputError("variable applies only to .mat and .npz files")
        return _orient(_read_text(decode_text(data), path.suffix.lower(), kind, options.lifting), orientation)
