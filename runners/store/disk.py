"""Changes files so that neither a kill nor a power cut leaves half of a change."""

import contextlib
import errno
import os
import sys
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from analysis.store.errors import refuse_url
from analysis.store.files import patiently
from schelling import SettingError

PARTIAL = ".partial"
SYNC_THREADS = 16  # a disk serves several waiting syncs with one flush
UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY)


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
    flags = os.O_RDONLY if is_folder else os.O_RDWR | getattr(os, "O_BINARY", 0)
    descriptor = patiently(path, os.open, path, flags)
    try:
        _flush(descriptor)
    finally:
        os.close(descriptor)


def _flush(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        if full := getattr(fcntl, "F_FULLFSYNC", None):  # macOS's fsync stops at the disk's cache
            with _where_supported():
                fcntl.fcntl(descriptor, full)
                return
    with _where_supported():
        os.fsync(descriptor)


@contextlib.contextmanager
def _where_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise


class Writes:
    """Files that each replace their old version whole, once all are on the disk."""

    def __init__(self) -> None:
        self.partials: dict[Path, Path] = {}
        self.folders: set[Path] = set()

    def add(self, file: Path, data: bytes) -> None:
        partial = self.draft_of(file)
        patiently(partial, partial.write_bytes, data)

    def draft_of(self, file: Path) -> Path:
        """Where to write the file's new version."""
        self.folders |= {file.parent, *make_folder(file.parent)}
        self.partials[file] = file.with_name(file.name + PARTIAL)
        return self.partials[file]


@contextlib.contextmanager
def writing() -> Iterator[Writes]:
    """When the block has ended, all that was added is on the disk under its own name."""
    writes = Writes()
    try:
        yield writes
        sync(writes.partials.values())
        for file, partial in writes.partials.items():
            patiently(file, partial.replace, file)
    except BaseException:
        for partial in writes.partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()
        raise
    sync(writes.folders)


def remove(entry: Path) -> None:
    """A file, or a folder with all that it holds."""
    if entry.is_dir() and not entry.is_symlink():
        for inner in entry.iterdir():
            remove(inner)
        patiently(entry, entry.rmdir)
    else:
        patiently(entry, entry.unlink, True)


def make_folder(folder: Path) -> list[Path]:
    """Returns the folders that gained a name, which need a sync for it to last."""
    if folder.is_dir():
        return []
    changed = make_folder(folder.parent)
    folder.mkdir(exist_ok=True)
    return [*changed, folder.parent]


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def check_can_make(path: Path, shown: str) -> None:
    """Refuse a new file or store where it cannot be made."""
    refuse_url(path)
    path = path.resolve()
    nearest = next((place for place in path.parents if place.exists()), None)
    if nearest is None:
        raise SettingError(f"{shown} is not allowed: there is no drive {path.anchor} here.")
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise SettingError(f"{shown} needs {nearest} to be a writable folder.")
