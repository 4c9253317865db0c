"""Makes the file-system calls of this process fail, for the files under one folder.

    with FailingDisk(folder, fail_at=3) as disk:   # The third call fails.
    with FailingDisk(folder, fail_at=3, lasts=True):   # So do all later ones.
    with FailingDisk(folder, full=True):   # Files grow only into room that was freed.

Calls that change the disk count, and with `reads` so does opening a file to read it. Nothing is
really synced meanwhile, which keeps tests quick.
"""

import builtins
import errno
import io
import itertools
import os
from pathlib import Path

import pytest

_BY_PATH = ("open", "mkdir", "rename", "replace", "link", "unlink", "rmdir", "truncate", "utime")


class FailingDisk:
    """Patches the calls while it is entered. `calls` lists them, and `failed` those that failed."""

    def __init__(
        self, folder, fail_at=None, *, lasts=False, full=False, reads=False, code=errno.EIO
    ):
        self.calls = []
        self.failed = []
        self._folder = Path(folder).resolve()
        self._fail_at = fail_at
        self._lasts = lasts
        self._full = full
        self._reads = reads
        self._code = code
        self._patch = pytest.MonkeyPatch()

    def __enter__(self):
        self._capacity = self.used_bytes() if self._full else None
        for name in _BY_PATH:
            self._wrap(name, getattr(os, name))
        self._wrap("fsync", lambda _: None, elsewhere=os.fsync)
        self._wrap("posix_fallocate", self._allocating(os.posix_fallocate))
        opening = self._opening(io.open)
        for module in (builtins, io):
            self._patch.setattr(module, "open", opening)
        return self

    def __exit__(self, *_):
        self._patch.undo()

    def used_bytes(self):
        found = [path.stat() for path in self._folder.rglob("*") if path.is_file()]
        return sum({status.st_ino: status.st_size for status in found}.values())

    def count(self, name, path):
        """Counts a call, and raises if it is one that fails."""
        self.calls.append((name, path.name))
        number = len(self.calls)
        if self._fail_at and (number == self._fail_at or (self._lasts and number > self._fail_at)):
            self._fail(self._code, path)

    def grow(self, descriptor, size):
        """Raises if the disk is full, and has no room for the file to reach this size."""
        growth = size - os.fstat(descriptor).st_size
        if self._full and growth > max(self._capacity - self.used_bytes(), 0):
            self._fail(errno.ENOSPC, self._path_of(descriptor))

    def _fail(self, code, path):
        self.failed.append(self.calls[-1])
        raise OSError(code, os.strerror(code), str(path))

    def _path_of(self, file):
        """Returns the path of a name or a descriptor, or None if it is not under the folder."""
        name = f"/proc/self/fd/{file}" if isinstance(file, int) else os.fsdecode(file)
        path = Path(os.path.realpath(name))
        return path if path.is_relative_to(self._folder) else None

    def _wrap(self, name, call, elsewhere=None):
        def wrapped(file, *arguments, **options):
            if not (path := self._path_of(file)):
                return (elsewhere or call)(file, *arguments, **options)
            self.count(name, path)
            return call(file, *arguments, **options)

        self._patch.setattr(os, name, wrapped)

    def _allocating(self, allocate):
        def wrapped(descriptor, offset, length):
            if self._path_of(descriptor):
                self.grow(descriptor, offset + length)
            allocate(descriptor, offset, length)

        return wrapped

    def _opening(self, open_file):
        def wrapped(file, mode="r", *arguments, **options):
            path = self._path_of(file)
            writes = bool(set(mode) & set("wxa+"))
            if path and (writes or self._reads) and "opener" not in options:
                self.count("open", path)
            opened = open_file(file, mode, *arguments, **options)
            return _WrittenFile(self, opened, path) if path and writes else opened

        return wrapped


class _WrittenFile:
    """Stands in for a file that is open for writing. A write that fails leaves half its bytes."""

    def __init__(self, disk, file, path):
        self._disk = disk
        self._file = file
        self._path = path

    def __getattr__(self, name):
        return getattr(self._file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()

    def write(self, content):
        try:
            self._disk.count("write", self._path)
        except OSError:
            self._file.write(content[: len(content) // 2])
            raise
        self._disk.grow(self._file.fileno(), self._file.tell() + len(content))
        written = self._file.write(content)
        self._file.flush()
        return written


def each_failure(parent, **options):
    """Yields a new folder and a disk for it, which fails at the first call, the second, and so on.

    The caller enters each disk. The last is the one whose number no call reached.
    """
    for number in itertools.count(1):
        folder = parent / str(number)
        folder.mkdir()
        disk = FailingDisk(folder, number, **options)
        yield folder, disk
        if len(disk.calls) < number:
            return
