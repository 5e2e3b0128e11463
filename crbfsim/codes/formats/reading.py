"""What every reader of matrix files is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Any

import scipy.sparse as sp


@dataclass(frozen=True)
class ReadOptions:
    """The user's overrides, described at `crbfsim.load_code`."""

    format: str | None = None
    orientation: str | None = None
    variable: str | None = None
    lifting: int | None = None


@dataclass
class Reading:
    h: sp.csr_array
    notes: list[str] = field(default_factory=list)  # what was assumed
    punctured: Any = ()
    oriented: bool = False  # the format leaves no doubt which side holds the bits


def override(key: str, value: str) -> str:
    """How to set an override, in a config and on the command line."""
    flag = "--matrix-format" if key == "format" else f"--{key}"
    shown = value if key == "lifting" else f'"{value}"'
    return f"{key} = {shown} ({flag} {value})"
