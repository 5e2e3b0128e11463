"""The hash that names a code in result files and keys its noise."""

import hashlib

import numpy as np


def code_digest(n: int, row_start: np.ndarray, row_bits: np.ndarray, punctured: np.ndarray) -> str:
    digest = hashlib.sha256()
    for part in ([n, len(row_start), len(punctured)], row_start, row_bits, punctured):
        digest.update(np.asarray(part, "<i4").tobytes())
    return digest.hexdigest()[:16]
