"""The HDF5 result file, described in docs/file-format.md.

A file is built and parsed in memory. So it is replaced in one step, and HDF5's own locks never matter.
"""

import hashlib
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.sparse as sp

from crbfsim.channel.table import CHANNELS
from crbfsim.codes.digest import code_digest
from crbfsim.errors import InputError, located
from crbfsim.files import read_bytes, write_atomically
from crbfsim.hdf5 import members
from crbfsim.steps import step
from crbfsim.store.counts import KEPT_FAILURES, Counts
from crbfsim.store.estimates import estimates_of, tables_of
from crbfsim.store.rank import rank
from crbfsim.store.results import Curve, Results, StoredCode, merge
from crbfsim.version import __version__

FORMAT = "crbfsim"
FORMAT_VERSION = 3
_COUNTS = Counts._fields[:-1]  # all but `failures`, which has a table of its own
_COUNTS_SINCE_FORMAT_3 = ("ml_errors",)
_NO_FAILURE = -1  # fills a row of that table
_CURVE_TEXT = ("code", "channel", "codewords", "decoder", "revision", "label")
_CURVE_JSON = ("params", "link", "stated")  # format 1 has only the first
_CURVE_ESTIMATES = ("estimates", "checks", "strata")
_ON_INFORMATION = "_on_information"  # ends the name of the table that goes with one of those
_COMPRESS_BELOW = 1 << 20  # entries; larger matrices would slow every save
_HDF5_FORMAT = ("v110", "v110")  # the first in which all metadata has checksums
# Text has none even so, and a damaged length in it can crash HDF5. So this mark and a SHA-256 follow HDF5's own bytes.
_SEAL = b"crbfsim-sha256:"
_RANK_BELOW = 20_000  # bits; the rank of a longer code can take seconds, so there an unbroken seal vouches for k
_ranks: dict[str, int] = {}  # by digest, as the files of a job array share their code


def _row_type(channel: str) -> np.dtype:
    counts = [(name, "<f8" if Counts.__annotations__[name] is float else "<i8") for name in _COUNTS]
    return np.dtype([(CHANNELS[channel].axis.name, "<f8"), ("seed", "<i8"), *counts])


def _put(group: h5py.Group, name: str, array: np.ndarray) -> None:
    options: dict[str, Any] = {}
    if array.size:  # an empty array can have no chunks, and so no filters
        options |= {"chunks": array.shape, "fletcher32": True}
        if array.size < _COMPRESS_BELOW:
            options |= {"compression": "gzip", "shuffle": True}
    group.create_dataset(name, data=array, **options)


def _storable(text: str) -> str:
    """File names may hold bytes that are not UTF-8."""
    return text.encode(errors="replace").decode()


def _put_code(group: h5py.Group, code: StoredCode) -> None:
    group.attrs.update(name=_storable(code.name), n=code.n, m=len(code.row_start) - 1, k=code.k)
    _put(group, "indptr", code.row_start.astype("<i4"))
    _put(group, "indices", code.row_bits.astype("<i4"))
    _put(group, "punctured", code.punctured.astype("<i4"))
    if code.order is not None:
        _put(group, "sent_bits", code.order.astype("<i4"))
    if code.subcode is not None:
        _put(group, "subcode", code.subcode.toarray().astype("u1"))


def _first_column(curve: Curve, table: str) -> str:
    return "weight" if table == "strata" else CHANNELS[curve.channel].axis.name


def _put_curve(group: h5py.Group, curve: Curve) -> None:
    group.attrs.update({name: _storable(getattr(curve, name)) for name in _CURVE_TEXT})
    group.attrs.update({name: json.dumps(getattr(curve, name)) for name in _CURVE_JSON}, position=curve.position)
    rows = sorted((value, seed, counts) for value, by_seed in curve.points.items() for seed, counts in by_seed.items())
    failures = np.full((len(rows), KEPT_FAILURES), _NO_FAILURE, "<i8")
    for kept, (_, _, counts) in zip(failures, rows, strict=True):
        kept[: len(counts.failures)] = counts.failures
    points = [(value, seed, *counts[: len(_COUNTS)]) for value, seed, counts in rows]
    _put(group, "points", np.array(points, _row_type(curve.channel)))
    _put(group, "failures", failures)
    for name in _CURVE_ESTIMATES:
        if estimates := getattr(curve, name):
            table, on_information = tables_of(estimates, _first_column(curve, name))
            _put(group, name, table)
            if len(on_information):
                _put(group, name + _ON_INFORMATION, on_information)


def _seal(image: bytes) -> bytes:
    return _SEAL + hashlib.sha256(image).digest()


def _is_sealed(data: bytes) -> bool:
    """Format 1 has no seal, and HDF5 drops it from a file that another program edits."""
    size = len(_seal(b""))
    sealed = data[-size:].startswith(_SEAL)
    if sealed and data[-size:] != _seal(data[:-size]):
        raise ValueError("its checksum does not match")
    return sealed


def save(results: Results, path: Path) -> None:
    image = io.BytesIO()
    with h5py.File(image, "w", libver=_HDF5_FORMAT) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, crbfsim_version=__version__)
        codes, curves, configs = (file.create_group(name) for name in ("codes", "curves", "configs"))
        for digest, code in sorted(results.codes.items()):
            _put_code(codes.create_group(digest), code)
        for curve in results.ordered():
            _put_curve(curves.create_group(curve.identity), curve)
        for text in sorted(results.configs):
            configs[hashlib.sha256(text.encode()).hexdigest()[:16]] = np.bytes_(text.encode())
    write_atomically(path, image.getvalue() + _seal(image.getvalue()))


def _get_code(digest: str, group: h5py.Group, sealed: bool) -> StoredCode:
    arrays = members(group)
    code = StoredCode(
        name=str(group.attrs["name"]),
        n=int(group.attrs["n"]),
        k=int(group.attrs["k"]),
        row_start=arrays["indptr"][()],
        row_bits=arrays["indices"][()],
        punctured=arrays["punctured"][()],
        order=arrays["sent_bits"][()] if "sent_bits" in arrays else None,
        subcode=sp.csr_array(arrays["subcode"][()]) if "subcode" in arrays else None,
    )
    actual = code_digest(code.n, code.row_start, code.row_bits, code.punctured, code.order, subcode=code.subcode)
    if actual != digest or not 0 < code.k <= code.n:
        raise ValueError(f"code {digest} does not match its hash")
    code.h.check_format(full_check=True)
    if code.n < _RANK_BELOW or not sealed:
        if digest not in _ranks:
            with step("checking the rank of H", ones=code.h.nnz):
                _ranks[digest] = rank(code.h if code.subcode is None else sp.vstack([code.h, code.subcode], "csr"))
        k = code.n - _ranks[digest]
        if code.k != k:
            raise ValueError(f"it gives k = {code.k} for {code.name}, whose matrix has k = {k}")
    return code


def _get_curve(identity: str, group: h5py.Group, codes: dict[str, StoredCode]) -> Curve:
    text: dict[str, Any] = {name: str(group.attrs[name]) for name in _CURVE_TEXT}
    text |= {name: dict(json.loads(group.attrs.get(name, "{}"))) for name in _CURVE_JSON}
    curve = Curve(**text, position=int(group.attrs["position"]))
    if curve.identity != identity or curve.code not in codes:
        raise ValueError(f"curve {identity} does not match its hash")
    tables = members(group)
    axis = CHANNELS[curve.channel].axis.name
    points = tables["points"][()]
    names = [name for name in _COUNTS if name in points.dtype.names or name not in _COUNTS_SINCE_FORMAT_3]
    rows = points[[axis, "seed", *names]].tolist()
    for (value, seed, *numbers), failures in zip(rows, tables["failures"][()], strict=True):
        counts = Counts(**dict(zip(names, numbers, strict=True)), failures=tuple(failures[failures >= 0].tolist()))
        nested = max(counts.frame_errors, counts.ml_errors) <= counts.code_frame_errors <= counts.frames
        if not (nested and counts.frames > 0 and min(numbers) >= 0):
            raise ValueError(f"curve {identity} has impossible counts")
        curve.points.setdefault(value, {})[seed] = counts
    for name in _CURVE_ESTIMATES:
        if name in tables:
            on_information = tables[name + _ON_INFORMATION][()] if name + _ON_INFORMATION in tables else ()
            setattr(curve, name, estimates_of(tables[name][()], _first_column(curve, name), on_information))
    if not all(each.counted_frames for by_seed in curve.checks.values() for each in by_seed.values()):
        raise ValueError(f"curve {identity} has a self-check without a count")
    return curve


def _parse(file: h5py.File, sealed: bool) -> Results:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError("is an HDF5 file, but not a crbfsim result file")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, and crbfsim {__version__} reads up to {FORMAT_VERSION}; upgrade crbfsim"
        )
    top = members(file)
    codes = {digest: _get_code(digest, group, sealed) for digest, group in members(top["codes"]).items()}
    curves = {identity: _get_curve(identity, group, codes) for identity, group in members(top["curves"]).items()}
    return Results(codes, curves, {text[()].decode() for text in members(top["configs"]).values()})


def load(path: Path) -> Results:
    with located(path):
        data = read_bytes(path)
        if not data.startswith(b"\x89HDF"):
            raise InputError("is empty, not a crbfsim result file" if not data else "is not a crbfsim result file")
        try:
            sealed = _is_sealed(data)
            with h5py.File(io.BytesIO(data)) as file:
                return _parse(file, sealed)
        except InputError:
            raise
        except Exception as error:  # h5py reports damage through many kinds of exception
            raise InputError(f"is truncated or damaged ({error})") from None


def load_merged(paths: Iterable[Path]) -> Results:
    return merge(load(path) for path in paths)
