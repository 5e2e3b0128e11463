"""Writes a matrix in any format that crbfsim reads."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse as sp

from crbfsim.codes.base_matrix import BaseMatrix, find_base_matrix
from crbfsim.codes.code import Code, base_matrix_of, subcode_of
from crbfsim.codes.columns import as_ranges
from crbfsim.codes.matrix import check_dense_size
from crbfsim.errors import InputError, choose, located
from crbfsim.files import write_output
from crbfsim.formats import alist
from crbfsim.steps import step

_MAX_BLOCKS = 10_000_000  # in a qc file, which spells out its zero blocks too
_ZERO_BLOCK = -1

# A MATLAB 7.3 file is HDF5 behind a header: a text, 8 unused bytes, the version and the byte order.
_MAT73_USER_BLOCK = 512
_MAT73_HEADER = b"MATLAB 7.3 MAT-file, written by crbfsim. HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\x00\x02IM"


def _saved(save: Callable[..., Any], *arguments: Any, **keywords: Any) -> bytes:
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


def _dense(code: Code) -> np.ndarray:
    check_dense_size((code.m, code.n))
    return code.h.astype(np.uint8).toarray()


def _table(code: Code, separator: str) -> bytes:
    digits = _dense(code) + ord("0")
    characters = np.stack([digits, np.full_like(digits, ord(separator))], axis=-1)
    characters[:, -1, 1] = ord("\n")
    return characters.tobytes()


def _row_lists(code: Code) -> bytes:
    if not np.diff(code.graph.row_start).all() or code.graph.row_bits.max() != code.n - 1:
        raise InputError("lists of columns cannot hold an empty row or an empty last column; use alist")
    return "".join(line + "\n" for line in alist.index_lists(code.h)).encode()


def _fits_qc(base: BaseMatrix, is_sent: np.ndarray) -> bool:
    """A qc file is written with one shift in each block, and can puncture only whole blocks."""
    has_parallel_edges = ((np.diff(base.rows) == 0) & (np.diff(base.columns) == 0)).any()
    has_partly_sent_block = np.ptp(is_sent.reshape(-1, base.lifting), axis=1).any()
    return not has_parallel_edges and not has_partly_sent_block


def _qc(code: Code) -> bytes:
    """The code's base matrix, or else the one of the largest Z that fits. Z = 1 always does."""
    is_sent = np.ones(code.n, int)
    is_sent[code.punctured] = 0
    base = base_matrix_of(code)
    while not _fits_qc(base, is_sent):
        base = find_base_matrix(code.h, max_lifting=base.lifting - 1)
    rows, columns = base.shape
    if rows * columns > _MAX_BLOCKS:
        raise InputError("the matrix is not made of shifted identities, so it has no base matrix")
    table = np.full(base.shape, _ZERO_BLOCK)
    table[base.rows, base.columns] = base.shifts
    lines = [[columns, rows, base.lifting], [], *table.tolist()]
    if len(code.punctured):
        lines += [[], is_sent[:: base.lifting].tolist()]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()


def _mat73(code: Code) -> bytes:
    h = code.h.tocsc()
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=_MAT73_USER_BLOCK) as file:
        group = file.create_group("H")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(code.m))
        group.update(data=h.data.astype(float), ir=h.indices.astype(np.uint64), jc=h.indptr.astype(np.uint64))
    return _MAT73_HEADER + stream.getvalue()[len(_MAT73_HEADER) :]


WRITERS: dict[str, Callable[[Code], bytes]] = {
    "alist": lambda code: alist.write_alist(code.h).encode(),
    "qc": _qc,
    "mtx": lambda code: _saved(scipy.io.mmwrite, code.h, symmetry="general"),
    "dense": lambda code: _table(code, " "),
    "csv": lambda code: _table(code, ","),
    "row-lists": _row_lists,
    "npy": lambda code: _saved(np.save, _dense(code)),
    "npz": lambda code: _saved(sp.save_npz, code.h),
    "mat": lambda code: _saved(scipy.io.savemat, {"H": code.h.astype(float)}, do_compression=True),
    "mat73": _mat73,
}


def output_format(path: Path, kind: str | None) -> str:
    """The format that was named, or else the one of the file's extension."""
    extension = path.suffix[1:].lower()
    if extension == "txt":
        extension = "dense"
    if kind is None and extension not in WRITERS:
        raise InputError(f"{path}: the extension names no format; give --to with one of {', '.join(WRITERS)}")
    return choose(kind or extension, WRITERS, "matrix format")


def losses_in(code: Code, kind: str) -> Iterator[str]:
    """What a file of this format does not say about the code."""
    if len(code.punctured) and kind != "qc":
        yield f"only qc keeps puncturing; name the punctured columns in the config: {as_ranges(code.punctured)}"
    if repeats := len(code.sent_bits) + len(code.punctured) - code.n:
        yield f"no matrix file keeps repetition, so the {repeats:,} bits that are sent again are left out"
    if subcode_of(code) is not None:
        yield f"the file holds H alone, whose code has k = {code.n - code.rank:,} and not {code.k:,}"
    if code.m > code.n and kind != "qc":
        yield 'it has more checks than bits, so read it with orientation = "as-is"'


def write_matrix(code: Code, path: Path, kind: str) -> None:
    with located(path), step("writing the matrix", ones=code.graph.edges):
        data = WRITERS[kind](code)
    write_output(path, data)
