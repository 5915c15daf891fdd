"""Watches every file operation around a store, and keeps what a crash just then would leave.

A kill leaves the files as they are. A power cut leaves only what was synced: a file's bytes as of
its last sync, and a folder's names as of its own. A disk may also have kept some of the rest.
"""

import contextlib
import os
import random
import shutil
import stat
import threading
from pathlib import Path
from unittest import mock

OPERATIONS = ("fsync", "replace", "rename", "unlink", "mkdir", "rmdir")


class Disk:
    def __init__(self, store):
        self.store, self.folder, self.crashes = store, store.parent, []
        self.random, self.turn = random.Random(0), threading.RLock()
        self.held = {}  # an open descriptor for each inode, so that no number is used twice
        self.root = self.folder.stat().st_ino
        self.synced = self._scan()

    def _scan(self):
        """Each inode's content: a file's bytes, or a folder's inode for each name."""
        contents = {}

        def visit(path):
            status = os.stat(path)  # noqa: PTH116
            if status.st_ino not in self.held:
                self.held[status.st_ino] = os.open(path, os.O_RDONLY)
            if stat.S_ISDIR(status.st_mode):
                names = sorted(os.listdir(path))  # noqa: PTH208
                contents[status.st_ino] = {name: visit(f"{path}/{name}") for name in names}
            else:
                contents[status.st_ino] = os.pread(self.held[status.st_ino], status.st_size, 0)
            return status.st_ino

        visit(self.folder)
        return contents

    def _survivors(self, now, kept):
        """(path, bytes or None for a folder). An unsynced change stays with the chance `kept`."""

        def visit(inode, path):
            current = now.get(inode, self.synced.get(inode))
            if current is None:  # it has been deleted, and was never synced
                current = {} if stat.S_ISDIR(os.fstat(self.held[inode]).st_mode) else b""
            synced = self.synced.get(inode, type(current)())
            if isinstance(current, bytes):
                yield path, current if self.random.random() < kept else synced
                return
            yield path, None
            for name in sorted({*current, *synced}):
                child = (current if self.random.random() < kept else synced).get(name)
                if child is not None:
                    yield from visit(child, f"{path}/{name}")

        return tuple(visit(self.root, "."))

    def crash(self, operation):
        now = self._scan()
        for kind, kept in ("kill", 1), ("power cut", 0), ("power cut that keeps some", 0.5):
            if kept in (0, 1) or self.store.exists():  # nothing ever reads a draft's files
                self.crashes.append((f"{kind} at {operation}", self._survivors(now, kept)))
        return now

    @contextlib.contextmanager
    def watching(self):
        def watched(name, real):
            def operation(target, *arguments, **options):
                with self.turn:
                    now = self.crash(f"{name} {target}")
                    if name != "fsync":
                        return real(target, *arguments, **options)
                    inode = os.fstat(target).st_ino
                    self.synced[inode] = now[inode]

            return operation

        write = Path.write_bytes

        def write_in_halves(file, data):
            write(file, data[: len(data) // 2])
            self.crash(f"writing {file}")
            return write(file, data)

        with contextlib.ExitStack() as stack:
            for name in OPERATIONS:
                stack.enter_context(mock.patch.object(os, name, watched(name, getattr(os, name))))
            stack.enter_context(mock.patch.object(Path, "write_bytes", write_in_halves))
            yield
        # One draw of what is kept would often miss a last sync that was left out.
        for _ in range(8):
            self.crash("the end")
        for descriptor in self.held.values():
            os.close(descriptor)


def restore(files, folder):
    shutil.rmtree(folder, ignore_errors=True)
    for path, data in files:
        (folder / path).mkdir() if data is None else (folder / path).write_bytes(data)
