"""Reading files, with a limit on each line and on whatever is read whole.

A file that is beyond a limit raises `OSError`, as one that cannot be opened does. Each file is
opened once and read forwards, so a pipe will do wherever a person names the file.
"""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from io import StringIO, TextIOWrapper
from pathlib import Path
from typing import IO, AnyStr

from exchange.scenarios.text import decode_text, encoding_of

MIB = 1024 * 1024
LINE_LENGTH_MAX = MIB


def read_bytes(path: Path, size_max: int) -> bytes:
    with path.open("rb") as file:
        data = file.read(size_max + 1)
    if len(data) > size_max:
        raise _too_large(path, size_max)
    return data


def read_text(path: Path, size_max: int) -> str:
    """The whole file, in whichever encoding it was saved, with plain line ends."""
    text = decode_text(read_bytes(path, size_max))
    start = 0
    while len(text) - start > LINE_LENGTH_MAX:
        end = text.rfind("\n", start, start + LINE_LENGTH_MAX + 1)
        if end < 0:
            raise _too_long(path, text.count("\n", 0, start) + 1)
        start = end + 1
    return text


def read_lines(path: Path) -> Iterator[str]:
    """One line at a time, out of a file of any size."""
    with path.open("rb") as file:
        text = TextIOWrapper(file, encoding_of(file.peek(4)[:4]), "replace")
        yield from lines_in(text, path)


def read_lines_ahead(path: Path, size_max: int) -> Iterator[str]:
    """Lines that never keep their reader waiting: a pipe or a device is read whole first."""
    return read_lines(path) if path.is_file() else StringIO(read_text(path, size_max))


def lines_in(file: IO[AnyStr], name: Path | str) -> Iterator[AnyStr]:
    number = 0
    while line := file.readline(LINE_LENGTH_MAX + 1):
        number += 1
        if len(line) > LINE_LENGTH_MAX and line[-1:] not in ("\n", b"\n"):
            raise _too_long(name, number)
        yield line


def read_plain_file(path: Path, size_max: int) -> bytes:
    """For a file that the exchange keeps itself. A pipe in its place is refused, not waited for."""
    check_plain_file(path, size_max)
    return read_bytes(path, size_max)


def open_plain_file(path: Path) -> IO[bytes]:
    """For a file of any size, whose reader sets its own limits."""
    check_plain_file(path, sys.maxsize)
    return path.open("rb")


def check_plain_file(path: Path, size_max: int) -> None:
    """Raises `OSError` unless it is an ordinary file, and within that size."""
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
