"""The names of decoders, for code that must start without Numba."""

from collections.abc import Mapping
from typing import Any

NO_OSD = -1  # as the value of `osd_order`


def is_custom(name: str) -> bool:
    """Whether this names a user's own decoder, as `file.py:function` or `package.module:function`."""
    return ":" in name


def uses_ordered_statistics(name: str, params: Mapping[str, Any]) -> bool:
    """Such a decoder always gives a codeword, so its errors bound those of maximum likelihood."""
    return name == "osd" or (not is_custom(name) and params.get("osd_order", NO_OSD) != NO_OSD)
