"""Reading users' files, and writing ours so that no accident leaves half of one."""

import codecs
import contextlib
import fcntl
import os
import shutil
import stat
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path

from crbfsim.errors import CrbfsimError, InputError

MAX_FILE_BYTES = 2 << 30
_HEAD_BYTES = 400  # enough to tell a form of Unicode by
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The whole file. Errors do not name it: callers do, with `located`."""
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if stat.S_ISCHR(status.st_mode):
                raise InputError("is a device, not a file")
            if status.st_size > MAX_FILE_BYTES:
                raise InputError(f"is larger than the limit of {MAX_FILE_BYTES >> 30} GB")
            return file.read()
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _unicode_form(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:_HEAD_BYTES]
    if encoding == "utf-8" and 3 * head.count(0) > len(head):  # UTF-16 without its mark: about every second byte is 0
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def is_unicode(data: bytes) -> bool:
    """Whether it is UTF-8, UTF-16 or UTF-32, and so needs no code page."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _unicode_form(data) != "utf-8"
    return True


def decode_text(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or else Windows-1252, with any line ending made a newline."""
    if is_unicode(data):
        text = data.decode(_unicode_form(data), errors="replace")
    else:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError("is neither text nor a binary format that crbfsim reads")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _beside(path: Path, suffix: str) -> Path:
    """A hidden file next to the one that `path` leads to."""
    real = Path(os.path.realpath(path))
    return real.with_name(f".{real.name}.{suffix}")


def refuse_folder(typed: str) -> None:
    """`Path` drops the slash of `newdir/`, which would then be written as a file."""
    if typed.endswith(("/", "/.")):
        raise InputError(f"{typed} names a folder; add the name of a file to it")


def refuse_overwrite(path: Path, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: exists; choose another name, or give --force")


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work, if `path` cannot be written. Creates its folder."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot be written: it is not a regular file")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")
        probe = _beside(path, f"{uuid.uuid4().hex[:8]}.probe")
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: cannot be written: a file stands where its folder should be") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` in one step. Readers keep the old file, and so does a failure."""
    real = Path(os.path.realpath(path))
    draft = _beside(path, f"{uuid.uuid4().hex[:8]}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(real, draft)
        os.replace(draft, real)
    except OSError as error:
        kept = "; the file still holds what was last saved" if os.path.exists(real) else ""
        raise CrbfsimError(f"{path}: could not be written: {error.strerror}{kept}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    with contextlib.suppress(OSError):  # makes the new name outlast a power cut, where the file system can
        folder = os.open(real.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_output(path: Path, data: bytes) -> None:
    check_writable(path)
    write_atomically(path, data)


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Be the only writer of `path`. The lock dies with its process, whose drafts the next one clears."""
    check_writable(path)
    lock = _beside(path, "lock")
    while True:
        try:
            handle = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"{path}: cannot be locked through {lock}: {error.strerror}") from None
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            os.close(handle)
            raise InputError(f"{path}: another crbfsim process is writing it; choose another output") from None
        except OSError as error:  # some cluster file systems are mounted without locks
            warnings.warn(f"{path}: cannot be locked ({error.strerror}), so start no second run on it", stacklevel=1)
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(handle), os.stat(lock)):
                break
        os.close(handle)  # the last holder removed this lock file just as we opened it
    try:
        prefix = lock.name.removesuffix("lock")
        for draft in lock.parent.glob(".*.????????.tmp"):
            if draft.name[: -len("12345678.tmp")] == prefix:
                with contextlib.suppress(OSError):
                    draft.unlink()
        yield
    finally:
        with contextlib.suppress(OSError):
            lock.unlink()
        os.close(handle)
