"""Changes files so that neither a kill nor a power cut leaves half of a change."""

import contextlib
import errno
import os
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PARTIAL = ".partial"
SYNC_THREADS = 16  # a disk serves several waiting syncs with one flush


def sync(paths: Collection[Path]) -> None:
    """Force files' bytes, or folders' lists of names, onto the disk."""
    if len(paths) == 1:
        _sync_one(*paths)
    elif paths:
        with ThreadPoolExecutor(SYNC_THREADS) as pool:
            list(pool.map(_sync_one, sorted(paths)))


def _sync_one(path: Path) -> None:
    is_folder = path.is_dir()
    if is_folder and os.name != "posix":
        return
    # In text mode, Windows cuts a final byte 0x1A from a file that is opened for writing.
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR | getattr(os, "O_BINARY", 0))
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have no sync
            raise
    finally:
        os.close(descriptor)


class Writes:
    """Files that each replace their old version whole, once all are on the disk."""

    def __init__(self) -> None:
        self.partials: dict[Path, Path] = {}
        self.folders: set[Path] = set()

    def add(self, file: Path, data: bytes) -> None:
        self.folders |= {file.parent, *make_folder(file.parent)}
        self.partials[file] = partial = file.with_name(file.name + PARTIAL)
        partial.write_bytes(data)


@contextlib.contextmanager
def writing() -> Iterator[Writes]:
    """When the block has ended, all that was added is on the disk under its own name."""
    writes = Writes()
    try:
        yield writes
        sync(writes.partials.values())
        for file, partial in writes.partials.items():
            partial.replace(file)
    except BaseException:
        for partial in writes.partials.values():
            partial.unlink(missing_ok=True)
        raise
    sync(writes.folders)


def make_folder(folder: Path) -> list[Path]:
    """Returns the folders that gained a name, which need a sync for it to last."""
    if folder.is_dir():
        return []
    changed = make_folder(folder.parent)
    folder.mkdir(exist_ok=True)
    return [*changed, folder.parent]
