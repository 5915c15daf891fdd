"""Keeps a store to one writer. The system frees the lock when its holder dies."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import filelock

from analysis.store.files import patiently
from analysis.store.variables import OURS
from runners.errors import SweepError
from runners.store import disk
from schelling import SettingError

LOCK = Path("done", ".lock")  # inside an array's folder, where Zarr readers do not look
SWITCH = "SCHELLING_LOCK"
PATIENCE_SECONDS = 0.5  # `is_held` takes the lock for an instant, and must not turn a sweep away


def is_held(store: Path) -> bool:
    """Whether a writer holds it. This changes no file, and raises OSError if locks do not work."""
    if (store / LOCK).is_symlink() or not (store / LOCK).exists():
        return False
    if sys.platform == "win32":
        with contextlib.suppress(filelock.Timeout), filelock.FileLock(store / LOCK, timeout=0):
            return False
        return True
    import fcntl

    with (store / LOCK).open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _refuse_links(store: Path) -> None:
    """What a link points to may be shared with other stores, or with other versions of this one."""
    entries = [store / name for name in ("zarr.json", *OURS)]
    for entry in (*entries, *(file for folder in entries for file in folder.glob("*"))):
        if entry.is_symlink():
            raise SettingError(
                f"{entry} is a symbolic link, as DVC and git-annex keep files, so the store can be "
                "read but not changed. Make its files real first: with dvc unprotect, git annex "
                "unlock, or a copy that follows links."
            )


@contextlib.contextmanager
def holding(store: Path, shown: Path) -> Iterator[None]:
    _refuse_links(store)
    if os.environ.get(SWITCH, "").lower() == "off":
        yield
        return
    disk.make_folder((store / LOCK).parent)
    (store / LOCK).touch()
    try:
        is_held(store)  # filelock would take a file system with no locks for a held lock
    except OSError as error:
        raise SweepError(
            f"File locks do not work where {shown} is ({error.strerror}), so a second writer "
            "could not be kept out. Choose an output on another disk or, if you are sure that "
            f"nothing else writes to this store, set {SWITCH}=off in the environment."
        ) from None
    try:
        held = filelock.FileLock(store / LOCK, timeout=PATIENCE_SECONDS).acquire()
    except filelock.Timeout:
        raise _second_writer(shown) from None
    with held:
        yield


@contextlib.contextmanager
def drafting(store: Path, shown: Path) -> Iterator[Path]:
    """A folder that becomes the store when the block ends, so that none is seen half made."""
    draft = store.with_name(f".{store.name}.draft")
    disk.sync(disk.make_folder(store.parent))
    with contextlib.ExitStack() as locked:
        locked.enter_context(holding(draft, shown))
        try:
            left = {*draft.glob("*"), *(draft / LOCK).parent.glob("*")}  # by a killed writer
            for entry in sorted(left - {draft / LOCK, (draft / LOCK).parent}):
                disk.remove(entry)
            yield draft
            if not disk.is_vacant(store):
                raise _second_writer(shown)
            if store.exists():
                patiently(store, store.rmdir)
            if os.name != "posix":  # where a folder with an open file cannot be renamed
                locked.close()
            patiently(draft, draft.rename, store)
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            locked.close()  # on Windows, the lock's file stays until this
            with contextlib.suppress(OSError):  # only if empty: another writer may have come
                (draft / LOCK).parent.rmdir()
                draft.rmdir()
            raise
        disk.sync([store.parent])


def _second_writer(shown: Path) -> SweepError:
    return SweepError(
        f"Another sweep is writing to {shown}. Wait for it, or choose another output."
    )
