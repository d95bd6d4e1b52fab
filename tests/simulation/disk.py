"""A real folder that remembers what was flushed, so that a power cut can take the rest."""

import errno
import os
import stat


class Crash(BaseException):
    """The process is gone. Nothing in the exchange catches it."""


class Disk:
    """It stands in for the `os` module of the journal's files.

    An accident strikes in a write or a flush: "kill", "power_cut", "full" or "failing".
    """

    def __init__(self, folder, random):
        self.folder = folder
        self.struck_in = []
        self._random = random
        # By name, as of the folder's last flush: the content that a file would come back with.
        self._listed = {}
        # By inode. Each file is held open, so that no other takes its number.
        self._flushed = {}
        self._held = {}
        self._accident = None
        self._countdown = 0
        self._spares_records = False
        self._image = None

    def __getattr__(self, name):
        return getattr(os, name)

    def plan(self, accident, countdown, spares_records):
        """With `spares_records`, it waits for a step of a snapshot, a new segment or a removal."""
        self._accident, self._countdown, self._spares_records = accident, countdown, spares_records

    def open(self, path, flags, mode=0o777):
        descriptor = os.open(path, flags, mode)
        if flags & os.O_CREAT:
            inode = os.fstat(descriptor).st_ino
            self._flushed[inode] = 0
            self._held.setdefault(inode, os.open(path, os.O_RDONLY))
        return descriptor

    def write(self, descriptor, data):
        if self._is_time("write"):
            os.write(descriptor, data[: self._random.randint(0, len(data))])
            self._strike()
        # A write may be short.
        return os.write(descriptor, data[: self._random.choice([None] * 9 + [1 + len(data) // 2])])

    def fdatasync(self, descriptor):
        self._flush(descriptor, "flush")

    def fsync(self, descriptor):
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        self._flush(descriptor, "folder" if is_folder else "whole_file")

    def freeze(self, is_power_cut):
        """Note what the folder holds if the process ends here, before it can tidy up."""
        present = self._present()
        if not is_power_cut:
            self._image = present, None
            return
        # A file that has been made, renamed or removed since the folder's flush may go either way.
        names = sorted(present.keys() | self._listed.keys())
        listing = {name: self._random.choice([present, self._listed]).get(name) for name in names}
        self._image = None, {name: self._left_of(n) for name, n in listing.items() if n is not None}

    def thaw(self):
        """Once the process is gone, make the folder as it was frozen."""
        if self._image is None:
            return
        (present, contents), self._image = self._image, None
        if contents is None:
            for name in present.keys() - self._present().keys():
                (self.folder / name).write_bytes(self._content(present[name]))
            return
        self.release()
        for path in self.folder.iterdir():
            path.unlink()
        for name, content in contents.items():
            with open(self.open(self.folder / name, os.O_WRONLY | os.O_CREAT), "wb") as file:
                file.write(content)
                self._flushed[os.fstat(file.fileno()).st_ino] = len(content)
        self._listed = self._present()

    def release(self):
        for descriptor in self._held.values():
            os.close(descriptor)
        self._held, self._flushed = {}, {}

    def _flush(self, descriptor, step):
        if self._is_time(step):
            self._strike()
        if step == "folder":
            self._listed = self._present()
        else:
            status = os.fstat(descriptor)
            self._flushed[status.st_ino] = status.st_size

    def _is_time(self, step):
        if self._accident is None or (self._spares_records and step in ("write", "flush")):
            return False
        self._countdown -= 1
        if self._countdown < 0:
            self.struck_in.append(step)
        return self._countdown < 0

    def _strike(self):
        accident, self._accident = self._accident, None
        if accident in ("full", "failing"):
            number = errno.ENOSPC if accident == "full" else errno.EIO
            raise OSError(number, os.strerror(number))
        self.freeze(accident == "power_cut")
        raise Crash(accident)

    def _present(self):
        inodes = {entry.name: entry.inode() for entry in os.scandir(self.folder)}
        return {name: inode for name, inode in inodes.items() if inode in self._held}

    def _content(self, inode):
        return os.pread(self._held[inode], os.fstat(self._held[inode]).st_size, 0)

    def _left_of(self, inode):
        """Its size may have reached the disk before its bytes, which then read as zeros."""
        content = self._content(inode)
        least = min(self._flushed[inode], len(content))
        size = self._random.choice([least, len(content), self._random.randint(least, len(content))])
        return content[:size] + bytes(self._random.choice([0, 0, len(content) - size]))
