"""Every code that has a name: the single ones of `builtin.py`, and the families of the standards."""

from typing import Any

import numpy as np

from crbfsim import values
from crbfsim.codes.builtin import BUILTIN
from crbfsim.codes.code import Code
from crbfsim.codes.standards.family import FIRST_TRANSMISSION, Sending
from crbfsim.codes.standards.names import FAMILIES, family_meant, find, parse
from crbfsim.codes.standards.rates import advice, parse_rate
from crbfsim.errors import InputError, brief, choose, fold, located

EXAMPLES = {name: f"{name}-{family.example}" for name, family in FAMILIES.items()}
_LAST_VERSION = 3
_MOST_TRANSMISSIONS = 32


def is_name(text: str) -> bool:
    """Also true of a size that its family lacks, and of a rate in place of k, which `named_code` explains."""
    return fold(text) in map(fold, BUILTIN) or parse(text) is not None or parse_rate(text) is not None


def sending_of(rv: Any, buffer: Any) -> Sending | None:
    """From a user's values. None if neither is given."""
    if rv is None and buffer is None:
        return None
    with located("rv"):
        listed = [0] if rv is None else np.ravel(np.array(rv, object)).tolist()
        versions = tuple(values.whole_number(each, 0, _LAST_VERSION) for each in listed)
        if not 0 < len(versions) <= _MOST_TRANSMISSIONS:
            raise InputError(f"must list from 1 to {_MOST_TRANSMISSIONS} transmissions, not {len(versions)}")
    with located("buffer"):
        return Sending(versions, None if buffer is None else values.whole_number(buffer, 1))


def not_5g(name: object) -> InputError:
    return InputError(f"rv and buffer belong to 5G's circular buffer, so they need the name of a 5G code, not {name}")


def named_code(name: str, what: str = "built-in code", sending: Sending | None = None) -> Code:
    if by_rate := parse_rate(name):
        with located(name):
            raise InputError(f"a name gives the bits sent and the information bits, not the rate; {advice(by_rate)}")
    if not is_name(name):
        if meant := family_meant(name):
            raise InputError(
                f"unknown {what} {brief(name)}; write {meant}-N-K for N bits sent and K information bits, "
                f"such as {EXAMPLES[meant]} (see crbfsim list codes {meant})"
            )
        name = choose(name, [*BUILTIN, *EXAMPLES.values()], what)
    standard = parse(name)
    if sending is not None and not (standard and FAMILIES[standard[0]].any_size):
        raise not_5g(name)
    if not standard:
        name = choose(name, BUILTIN, what)
        return Code(BUILTIN[name].build(), name=name)
    family, size = standard
    with located(name):
        size, member = find(family, size, sending or FIRST_TRANSMISSION)
    return Code(
        member.build(),
        name=f"{family}-{size} ({sending})" if str(sending or "") else f"{family}-{size}",
        sent_bits=np.arange(size.n) if member.sent_bits is None else member.sent_bits,
        interleaver=member.interleaver,
        origin=member.origin,
        transmissions=member.transmissions,
        nominal_rate=member.nominal_rate,
        subcode=member.subcode and member.subcode(),
    )
