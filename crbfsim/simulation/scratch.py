"""Work in progress on estimates, kept in a hidden folder beside the result file, so that a killed run loses none of it.

An entry is the result or the state of a job, under the job's key. It can always be computed again, so one that cannot
be written or read is simply left out. An entry is a checksum, a line of JSON and the bytes of its arrays, so
reading one runs no code.
"""

import contextlib
import dataclasses
import json
import math
import os
import shutil
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from crbfsim.estimation import annealing, descent, pilot, proposal, units
from crbfsim.store.counts import Counts

_RECORDS = {
    record.__name__: record
    for record in (
        annealing.Annealing,
        descent.Descent,
        pilot.Count,
        pilot.Pilot,
        pilot.Sample,
        pilot.Shown,
        pilot.Survey,
        proposal.Proposal,
        proposal.Start,
        units.Design,
        units.RunState,
        units.Sums,
        Counts,
    )
}


def _outline(value: Any, data: bytearray) -> Any:
    """`value` as JSON, with the bytes of its arrays moved to `data`."""
    if isinstance(value, np.ndarray):
        offset = len(data)
        data += np.ascontiguousarray(value).data
        return {"offset": offset, "dtype": value.dtype.str, "shape": value.shape}
    if type(value) in _RECORDS.values():
        is_tuple = isinstance(value, tuple)
        fields = value if is_tuple else [getattr(value, field.name) for field in dataclasses.fields(value)]
        return {"record": type(value).__name__, "fields": [_outline(field, data) for field in fields]}
    if isinstance(value, list | tuple):
        return {type(value).__name__: [_outline(item, data) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _restored(outline: Any, data: bytes) -> Any:
    match outline:
        case {"offset": offset, "dtype": dtype, "shape": shape}:
            return np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
        case {"record": name, "fields": fields}:
            return _RECORDS[name](*(_restored(field, data) for field in fields))
        case {"list": items}:
            return [_restored(item, data) for item in items]
        case {"tuple": items}:
            return tuple(_restored(item, data) for item in items)
    return outline


def _checksum(outline: bytes, data: bytes | bytearray) -> bytes:
    return b"%08x" % zlib.crc32(data, zlib.crc32(outline))


def _encoded(value: Any) -> bytes:
    data = bytearray()
    outline = json.dumps(_outline(value, data)).encode()
    return b"\n".join([_checksum(outline, data), outline, data])


def _decoded(entry: bytes) -> Any:
    checksum, outline, data = entry.split(b"\n", 2)
    return _restored(json.loads(outline), data) if checksum == _checksum(outline, data) else None


def scratch_folder_of(output: Path) -> Path:
    real = Path(os.path.realpath(output))
    return real.with_name(f".{real.name}.work")


class Scratch:
    """The entries of one curve. Without a folder, or where it cannot be written, they are kept in memory."""

    def __init__(self, folder: Path | None = None, curve: str = "") -> None:
        self._folder = folder and folder / curve
        self._in_memory: dict[int, bytes] = {}

    def _path(self, key: int) -> Path:
        if self._folder is None:
            raise FileNotFoundError
        return self._folder / f"{key % 2**64:016x}.entry"

    def get(self, key: int) -> Any:
        """A copy of the entry, or None."""
        try:
            return _decoded(self._in_memory.get(key) or self._path(key).read_bytes())
        except (OSError, ValueError):  # it is missing, or damaged as a power cut may leave it
            return None

    def put(self, key: int, value: Any) -> None:
        data = _encoded(value)
        self._in_memory.pop(key, None)
        try:
            path = self._path(key)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name("draft")
            draft.write_bytes(data)
            draft.replace(path)
        except OSError:
            self._in_memory[key] = data

    def clear(self) -> None:
        self._in_memory.clear()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            with contextlib.suppress(OSError):
                self._folder.parent.rmdir()
