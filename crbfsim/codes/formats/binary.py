"""NumPy and MATLAB files. Shapes are checked before data is read, and nothing is ever unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse as sp

from crbfsim.codes.formats.qc import lift
from crbfsim.codes.formats.reading import Reading, ReadOptions, override
from crbfsim.codes.matrix import MAX_DENSE, as_parity_check, check_dense_size, check_size
from crbfsim.errors import InputError, choose, located
from crbfsim.hdf5 import members

Variables = dict[str, Callable[[], Any]]  # each is loaded only when called


def _check_count(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_DENSE:
        raise InputError(f"an array of the shape {shape} is over the limit of {MAX_DENSE:,} entries")


def _npy(stream: Any) -> np.ndarray:
    version = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which could run code; save a plain array or use scipy.sparse.save_npz")
    _check_count(shape)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _npz_variables(data: bytes) -> Variables:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
        raise InputError("is a spreadsheet or an office document; export the matrix as CSV")
    variables: Variables = {
        name.removesuffix(".npy"): partial(lambda name: _npy(archive.open(name)), name) for name in archive.namelist()
    }
    if not {"format", "shape", "data"} <= set(variables):
        return variables
    arrays = {name: load() for name, load in variables.items()}
    check_size(*arrays["shape"].tolist())
    return {"H": lambda: sp.load_npz(io.BytesIO(data))}


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for key in value.dtype.names:
            yield from _fields(f"{name}.{key}", value[key].item())
    else:
        yield name, value


def _mat5_variables(data: bytes) -> Variables:
    def load(name: str | None = None, shape: tuple[int, ...] = (), kind: str = "") -> dict[str, Any]:
        if kind in ("sparse", "logical") and len(shape) == 2:
            check_size(*shape)
        else:
            _check_count(shape)
        with warnings.catch_warnings(action="ignore"):
            return scipy.io.loadmat(io.BytesIO(data), variable_names=name and [name], spmatrix=False)

    def loaded(found: dict[str, Any]) -> Variables:
        named = (pair for name, value in found.items() if not name.startswith("__") for pair in _fields(name, value))
        return {name: partial(lambda value: value, value) for name, value in named}

    try:
        headers = scipy.io.whosmat(io.BytesIO(data))
    except TypeError:  # SciPy cannot list a file that also holds a MATLAB object, such as a string or a table
        return loaded(load())
    variables: Variables = {}
    for header in headers:
        lazy = {header[0]: partial(lambda *header: load(*header)[header[0]], *header)}
        variables |= loaded(load(*header)) if header[2] == "struct" else lazy
    return variables


def _hdf5_variables(group: h5py.Group, prefix: str = "") -> Variables:
    """MATLAB v7.3 keeps a dense matrix transposed, and a sparse one as a group of CSC arrays."""

    def array(dataset: h5py.Dataset) -> np.ndarray:
        _check_count(dataset.shape)
        return np.asarray(dataset[()]).T if "MATLAB_class" in dataset.attrs else dataset[()]

    def sparse(node: h5py.Group) -> sp.csc_array:
        parts = {name: array(dataset).ravel() for name, dataset in members(node).items()}
        shape = (int(node.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1)
        check_size(*shape)
        rows = parts.get("ir", np.empty(0)).astype(np.int64)
        return sp.csc_array((parts.get("data", rows), rows, parts["jc"].astype(np.int64)), shape=shape)

    variables: Variables = {}
    for name, node in members(group).items():
        if isinstance(node, h5py.Dataset):
            variables[prefix + name] = partial(array, node)
        elif "MATLAB_sparse" in node.attrs:
            variables[prefix + name] = partial(sparse, node)
        elif not name.startswith("#") and not prefix:
            variables |= _hdf5_variables(node, f"{name}.")
    return variables


def _as_reading(value: Any, lifting: int | None) -> Reading:
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    if not sp.issparse(value) and np.asarray(value).dtype.kind in "iuf":
        check_dense_size(np.shape(value))
        if lifting is not None:
            return lift(value, lifting)
        if value.min() == -1:
            raise InputError(
                f"holds -1, like a quasi-cyclic base matrix; if it is one, give {override('lifting', 'Z')}"
            )
    elif lifting is not None:
        raise InputError("lifting applies only to a dense base matrix")
    return Reading(as_parity_check(value))


def _pick(variables: Variables, options: ReadOptions) -> Reading:
    def read(name: str) -> Reading:
        with located(f"variable {name}"):
            return _as_reading(variables[name](), options.lifting)

    if options.variable is not None:
        return read(
            options.variable if options.variable in variables else choose(options.variable, variables, "variable")
        )
    if len(variables) == 1:
        return read(*variables)
    named = [name for name in variables if name.split(".")[-1] == "H"] or [name for name in variables if name == "h"]
    readings = {name: read(name) for name in named}
    for name in () if named else variables:
        try:
            if min((reading := read(name)).h.shape) > 1:
                readings[name] = reading
        except InputError:
            continue
    if len(readings) != 1:
        found = (
            f"several matrices ({', '.join(readings)})" if readings else f"no 0/1 matrix among ({', '.join(variables)})"
        )
        raise InputError(f"holds {found}; choose one with {override('variable', 'NAME')}")
    ((name, reading),) = readings.items()
    reading.notes.append(
        f"took the variable {name} of {', '.join(variables)}; {override('variable', 'NAME')} takes another"
    )
    return reading


def read_binary(data: bytes, kind: str, options: ReadOptions) -> Reading:
    try:
        if kind == "npy":
            return _as_reading(_npy(io.BytesIO(data)), options.lifting)
        if kind == "npz":
            return _pick(_npz_variables(data), options)
        if not (data.startswith((b"MATLAB 7.3", b"\x89HDF")) or data[512:516] == b"\x89HDF"):
            return _pick(_mat5_variables(data), options)
        with h5py.File(io.BytesIO(data)) as file:
            return _pick(_hdf5_variables(file), options)
    except InputError:
        raise
    except Exception as error:  # these libraries report damage through a dozen kinds of exception
        raise InputError(f"is not a sound .{kind} file; it may be truncated or damaged ({error})") from None
