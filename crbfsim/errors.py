"""The exceptions that users see as one message, and help in wording them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class CrbfsimError(Exception):
    """A failure with a known cause, such as a full disk. The command line exits with status 1."""


class InputError(CrbfsimError, ValueError):
    """A config, file, option or array that cannot be used. The command line exits with status 2."""


class AssumptionWarning(UserWarning):
    """A file could be read in more than one way, and the message says which way was taken."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name or a key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def fold(name: str) -> str:
    """Reduce a name to what matters in it, so that `Soft_CRBF` equals `soft-crbf`."""
    return "".join(name.lower().replace("-", " ").replace("_", " ").split())


def choose(name: object, known: Iterable[str], what: str) -> str:
    """Return the known spelling of `name`, or raise an error that suggests the nearest one."""
    spellings = {fold(option): option for option in known}
    if isinstance(name, str) and fold(name) in spellings:
        return spellings[fold(name)]
    near = difflib.get_close_matches(fold(str(name)), spellings, n=1)
    hint = f"did you mean {spellings[near[0]]!r}? " if near else ""
    raise InputError(f"unknown {what} {brief(name)}; {hint}(known: {', '.join(spellings.values()) or 'none'})")


def brief(value: object) -> str:
    """Quote a user's value, cut to a length that suits a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
