"""What runs in another process, such as a Dask worker, once it is known to have the same version of crbfsim."""

import functools
import pickle
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from crbfsim.channel.frames import Source
from crbfsim.codes.code import Code
from crbfsim.custom.function import UserFunction, decoder_of
from crbfsim.custom.script import Script, scratch_folder
from crbfsim.decoders.table import DECODERS
from crbfsim.decoding.contract import Decoder, Setting
from crbfsim.estimation import pilot
from crbfsim.native.launch import Cancel
from crbfsim.native.sources import digest_of_files
from crbfsim.simulation.task import Task, Unit, run_task
from crbfsim.version import __version__

_loading = threading.Lock()  # a worker's threads must not write or run a user's file at the same time


@functools.cache
def source_digest() -> str:
    """A hash of the code that counts and estimates depend on."""
    return digest_of_files([Path(__file__), Path(pilot.__file__)])[:8]


def fingerprint() -> str:
    """Two checkouts may share a version number."""
    return f"{__version__} (source {source_digest()})"


def pack(task: Task | Unit) -> bytes:
    """A task without its code, which each worker gets once."""
    source = task.source
    decoder = task.setting.decoder
    which = decoder.decode.script if isinstance(decoder.decode, UserFunction) else decoder.name
    return pickle.dumps(
        ((source.channel, source.seed, source.codewords), which, task.setting.params, type(task), task[2:])
    )


@functools.cache
def _decoder(which: str | Script) -> Decoder:
    if isinstance(which, str):
        return DECODERS[which]
    if not Path(which.path).is_file():  # Numba wants the source of a cached function on disk
        copy = Path(scratch_folder().name, which.revision, Path(which.path).name)
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(which.source)
        which = replace(which, path=str(copy))
    return decoder_of(which)


@functools.lru_cache(maxsize=4)
def _code(pickled: bytes) -> Code:
    return pickle.loads(pickled)


def work(code: bytes, packed: bytes, cancel: Cancel | None = None, first_arguments: tuple[Any, ...] = ()) -> bytes:
    """`first_arguments` are those that were left out of a packed unit."""
    source, which, params, kind, rest = pickle.loads(packed)
    with _loading:
        task = kind(Source(_code(code), *source), Setting(_decoder(which), params), *rest)
    if first_arguments:
        task = task._replace(arguments=first_arguments + task.arguments)
    return pickle.dumps(run_task(task, threads=1, cancel=cancel))
