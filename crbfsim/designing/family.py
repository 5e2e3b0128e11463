"""The codes among which a design chooses. They differ from the first in their shifts alone."""

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crbfsim.codes.base_matrix import BaseMatrix, lifted
from crbfsim.codes.code import Code, base_matrix_of, subcode_of
from crbfsim.errors import InputError
from crbfsim.formats.protograph import Protograph
from crbfsim.lifting.girth import LEAST_GIRTH, lifted_with_girth

_FIRST_GIRTH = 6  # of a protograph's first lifting
_FIRST_SECONDS = 5  # after which that is given up
_FIRST_LIFTINGS = 16  # of which the first with the highest rank is taken


class Family(NamedTuple):
    first: Code
    base: BaseMatrix  # of the first
    free: np.ndarray  # the circulants whose shifts may change

    def code(self, shifts: ArrayLike, name: str | None = None) -> Code:
        return Code(
            lifted(self.base._replace(shifts=np.asarray(shifts))),
            name=name,
            sent_bits=self.first.sent_bits,
            interleaver=self.first.interleaver,
            transmissions=self.first.transmissions,
            nominal_rate=self.first.nominal_rate,
        )

    @property
    def keeps_parity_part(self) -> bool:
        return len(self.free) < len(self.base.shifts)


def _back_substitution_solves(blocks: np.ndarray, known: int) -> bool:
    """Given one block column. `blocks` has the number of circulants in each block."""
    is_unknown = np.arange(blocks.shape[1]) != known
    while (solvable := blocks[blocks @ is_unknown == 1].any(axis=0) & is_unknown).any():
        is_unknown &= ~solvable
    return not is_unknown.any()


def _has_cheap_parity_part(code: Code, base: BaseMatrix) -> bool:
    """Whether the last m columns are invertible, and triangular but for a gap of one block column.

    Those of Wi-Fi, WiMAX and 5G are. See Richardson and Urbanke, IEEE Trans. Inf. Theory 47(2), 2001.
    """
    if not np.array_equal(code.info_bits, np.arange(code.n - code.m)):
        return False
    blocks = np.zeros(base.shape, int)
    np.add.at(blocks, (base.rows, base.columns), 1)
    parity_part = blocks[:, -len(blocks) :]
    return any(_back_substitution_solves(parity_part, known) for known in range(len(blocks)))


def family_of(code: Code) -> Family:
    base = base_matrix_of(code)
    if base.lifting == 1:
        raise InputError(
            f"{code.name} is not quasi-cyclic in the order of its rows and columns, so it has no shifts to change. "
            "Start from a protograph, such as 3x6 with -z 84, or from a 5G code that fills whole blocks, such as "
            "5g-nr-1440-720"
        )
    if subcode_of(code) is not None:
        raise InputError(f"{code.name} has an encoder with checks of its own, which other shifts would break")
    checks, bits = base.shape
    free_columns = bits - checks if _has_cheap_parity_part(code, base) else bits
    return Family(code, base, free=np.flatnonzero(base.columns < free_columns))


def first_lifting(protograph: Protograph, lifting: int) -> Code:
    """What `construct qc` gives, under the first seed with the highest rank."""
    girth = LEAST_GIRTH
    with contextlib.suppress(InputError):
        lifted_with_girth(protograph, lifting, _FIRST_GIRTH, seed=1, seconds=_FIRST_SECONDS)
        girth = _FIRST_GIRTH
    codes: list[Code] = []
    with warnings.catch_warnings(action="ignore"):  # they have been given
        for seed in range(1, _FIRST_LIFTINGS + 1):
            with contextlib.suppress(InputError) if codes else contextlib.nullcontext():
                codes.append(lifted_with_girth(protograph, lifting, girth, seed=seed, seconds=_FIRST_SECONDS))
    return min(codes, key=lambda code: code.k)
