"""Shortens and punctures a code. Users name the columns of both as the original matrix numbers them."""

import warnings
from typing import Any

import numpy as np

from crbfsim.codes.code import Code, subcode_of
from crbfsim.codes.columns import as_ranges, column_list, other_columns
from crbfsim.errors import AssumptionWarning, InputError


def _sent_bits(code: Code, punctured: Any, shortened: np.ndarray) -> np.ndarray:
    """A user's puncturing replaces the code's own."""
    if punctured is None:
        return code.sent_bits
    punctured = column_list(punctured, code.n, "punctured")
    both = shortened[np.isin(shortened, punctured)]
    if both.size:
        raise InputError(f"columns {as_ranges(both)} are both shortened and punctured; a column can be only one")
    restored = code.punctured[~np.isin(code.punctured, np.concatenate([punctured, shortened]))]
    if code.origin and restored.size:
        note = f"{code.name}: punctured replaces the standard's puncturing, so columns {as_ranges(restored)} are sent"
        warnings.warn(note, AssumptionWarning, stacklevel=4)
    sent = code.sent_bits[~np.isin(code.sent_bits, punctured)]
    places = np.searchsorted(np.maximum.accumulate(sent), restored)  # before the first higher column that is sent
    return np.insert(sent, places, restored)


def rate_matched(code: Code, punctured: Any, shortened: Any) -> Code:
    """A shortened bit is a zero that the decoder knows. It changes no check, so its column is simply deleted."""
    if code.transmissions > 1:
        raise InputError("punctured and shortened would leave the transmissions of rv with unequal lengths")
    gone = column_list(() if shortened is None else shortened, code.n, "shortened")
    kept = other_columns(gone, code.n)
    gone = other_columns(kept, code.n)  # ascending, and each once
    if len(gone) == code.n:
        raise InputError("every column is shortened, so nothing would be sent")
    sent = _sent_bits(code, punctured, gone)
    sent = np.searchsorted(kept, sent[~np.isin(sent, gone)])  # as the shorter matrix numbers them
    subcode = subcode_of(code)
    matched = Code(
        code.h[:, kept],
        name=code.name,
        sent_bits=sent,
        interleaver=code.interleaver,
        origin=code.origin,
        nominal_rate=code.nominal_rate,
        subcode=None if subcode is None else subcode[:, kept],
    )
    if len(gone) and matched.k != code.k - len(gone):
        raise InputError(
            f"shortened names {len(gone):,} columns, but k falls only from {code.k:,} to {matched.k:,}, for some are "
            f"parity bits of the others; shorten among the information bits, columns {as_ranges(code.info_bits)}"
        )
    if len(gone) and matched.k == 0:
        raise InputError(f"shortened takes all {code.k:,} information bits, so none would be sent")
    return matched
