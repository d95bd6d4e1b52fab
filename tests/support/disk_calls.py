"""Watches one thread for the calls that may wait for a disk."""

import io
import os
import sys
from contextlib import contextmanager

_NAMES = "fsync fdatasync open close dup2 rename replace unlink listdir scandir stat fstat"
_CALLS = {io.open, *(getattr(os, name, os.fsync) for name in _NAMES.split())}


@contextmanager
def disk_calls():
    """Gives the list of such calls that this thread makes, other than to import a module."""
    calls = []

    def note(frame, event, function):
        if event == "c_call" and function in _CALLS and "importlib" not in frame.f_code.co_filename:
            calls.append(f"{function.__name__} in {frame.f_code.co_qualname}")

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        yield calls
    finally:
        sys.setprofile(before)
