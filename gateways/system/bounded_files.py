"""Reading files with limits on line length, and on the size of a file that is read whole.

Exceeding a limit raises `OSError`, like a file that cannot be opened. Each file is opened once and
read forwards, so a pipe works wherever a user names a file.
"""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from io import StringIO, TextIOWrapper
from pathlib import Path
from typing import IO, AnyStr

from exchange.scenarios.text import decode_text, detect_encoding

MIB = 1024 * 1024
LINE_LENGTH_MAX = MIB


def read_bytes(path: Path, size_max: int) -> bytes:
    with path.open("rb") as file:
        data = file.read(size_max + 1)
    if len(data) > size_max:
        raise _too_large(path, size_max)
    return data


def read_text(path: Path, size_max: int) -> str:
    """Return a file's text, with its encoding detected and its line endings normalized."""
    text = decode_text(read_bytes(path, size_max))
    start = 0
    while len(text) - start > LINE_LENGTH_MAX:
        end = text.rfind("\n", start, start + LINE_LENGTH_MAX + 1)
        if end < 0:
            raise _too_long(path, text.count("\n", 0, start) + 1)
        start = end + 1
    return text


def read_lines(path: Path) -> Iterator[str]:
    """Yield the lines of a text file of any size, with its encoding detected."""
    with path.open("rb") as file:
        text = TextIOWrapper(file, detect_encoding(file.peek(4)[:4]), "replace")
        yield from lines_in(text, path)


def read_lines_ahead(path: Path, size_max: int) -> Iterator[str]:
    """Return an iterator of lines that never waits for a writer.

    A pipe or device is read whole first, up to `size_max` bytes. A regular file is read lazily.
    """
    return read_lines(path) if path.is_file() else StringIO(read_text(path, size_max))


def lines_in(file: IO[AnyStr], name: Path | str) -> Iterator[AnyStr]:
    """Yield the lines of an open file. An overlong line raises an `OSError` that cites `name`."""
    number = 0
    while line := file.readline(LINE_LENGTH_MAX + 1):
        number += 1
        if len(line) > LINE_LENGTH_MAX and line[-1:] not in ("\n", b"\n"):
            raise _too_long(name, number)
        yield line


def read_plain_file(path: Path, size_max: int) -> bytes:
    """Return the bytes of a regular file. A pipe or device raises `OSError` without blocking.

    Use this for files that the exchange itself maintains.
    """
    check_plain_file(path, size_max)
    return read_bytes(path, size_max)


def open_plain_file(path: Path) -> IO[bytes]:
    """Open a regular file of any size for binary reading. The caller must bound its own reads."""
    check_plain_file(path, sys.maxsize)
    return path.open("rb")


def check_plain_file(path: Path, size_max: int) -> None:
    """Raise `OSError` unless `path` is a regular file of at most `size_max` bytes."""
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "it is not an ordinary file", str(path))
    if status.st_size > size_max:
        raise _too_large(path, size_max)


def _too_large(path: Path, size_max: int) -> OSError:
    return OSError(errno.EFBIG, f"such a file is at most {size_max / MIB:g} MiB", str(path))


def _too_long(name: Path | str, number: int) -> OSError:
    text = f"line {number} is longer than {LINE_LENGTH_MAX:,} characters"
    return OSError(errno.EFBIG, text, str(name))
