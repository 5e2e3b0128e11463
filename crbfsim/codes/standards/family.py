"""What a family of standard codes provides, and the tables from which it is built."""

import functools
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from importlib import resources
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from crbfsim.codes.base_matrix import BaseMatrix, lifted


class Size(NamedTuple):
    n: int  # bits sent
    k: int
    variant: str = ""

    def __str__(self) -> str:
        return f"{self.n}-{self.k}-{self.variant}".rstrip("-")


class Member(NamedTuple):
    origin: str  # where it stands in its standard
    build: Callable[[], sp.csr_array]
    sent_bits: np.ndarray | None = None  # by default, the first n columns
    interleaver: str | None = None
    nominal_rate: Fraction | None = None  # by which its standard knows it, where that need not be k / n
    note: str = ""  # for whoever loads it
    transmissions: int = 1
    subcode: Callable[[], sp.csr_array] | None = None  # see `Code`


class Sending(NamedTuple):
    """How a 5G code block is sent."""

    rv: tuple[int, ...] = (0,)  # the redundancy version of each transmission
    buffer: int | None = None  # N_cb, where the circular buffer is limited

    def __str__(self) -> str:
        rv = "" if self.rv == (0,) else f"rv {'+'.join(map(str, self.rv))}"
        return ", ".join(filter(None, [rv, f"buffer {self.buffer}" if self.buffer else ""]))


FIRST_TRANSMISSION = Sending()


class Family(NamedTuple):
    summary: str
    example: Size
    members: Callable[[], dict[Size, Member]]  # all of them, or examples where `any_size` makes others
    details: str = ""
    any_size: Callable[[Size, Sending], Member] | None = None
    not_built: Mapping[Size, str] = {}  # codes that the standard has and we lack, and what comes nearest to each


class StandardTable(NamedTuple):
    source: str
    rows: list[list[str]]


@functools.cache
def tables(file: str) -> dict[str, StandardTable]:
    """The tables of one file. Each is a line `[key] source`, and then its rows."""
    found: dict[str, StandardTable] = {}
    for line in (resources.files(__package__) / "tables" / f"{file}.txt").read_text("ascii").splitlines():
        if line.startswith("["):
            key, source = line[1:].split("] ")
            table = StandardTable(source, [])
            found[key] = table
        elif line and not line.startswith("#"):
            table.rows.append(line.split())
    return found


def blocks(rows: list[list[str]]) -> list[tuple[int, int, int]]:
    """(row, column, number) for each number in a base matrix, where `-` has none and `0+7` has two."""
    entries = ((i, j, entry) for i, row in enumerate(rows) for j, entry in enumerate(row) if entry != "-")
    return [(i, j, int(term)) for i, j, entry in entries for term in entry.split("+")]


def from_shifts(circulants: Iterable[tuple[int, int, int]], z: int) -> sp.csr_array:
    """H from the block row, block column and shift of each circulant."""
    rows, columns, shifts = np.array(list(circulants)).T
    shape = (rows.max() + 1, columns.max() + 1)
    return lifted(BaseMatrix(lifting=z, shape=shape, rows=rows, columns=columns, shifts=shifts % z))
