"""The hash that names a code in result files and keys its noise."""

import hashlib
from typing import Any

import numpy as np

from crbfsim.codes.columns import is_ascending

_NO_COLUMN = -1  # which ends the bits sent
_HEX_DIGITS = 16  # 64 bits of the hash


def code_digest(
    n: int,
    row_start: np.ndarray,
    row_bits: np.ndarray,
    punctured: np.ndarray,
    sent_bits: np.ndarray | None = None,
    *,
    subcode: Any = None,
) -> str:
    """The bits sent count only where a code reorders or repeats them. `subcode` is a CSR matrix of further checks."""
    digest = hashlib.sha256()
    order = () if sent_bits is None or is_ascending(sent_bits) else sent_bits
    parts = [[n, len(row_start), len(punctured)], row_start, row_bits, punctured, order]
    if subcode is not None:
        parts += [[_NO_COLUMN], subcode.indptr, subcode.indices]
    for part in parts:
        digest.update(np.asarray(part, "<i4").tobytes())
    return digest.hexdigest()[:_HEX_DIGITS]
