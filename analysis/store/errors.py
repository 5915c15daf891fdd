"""What is raised when a store's files cannot be reached, read or trusted."""

import re
from pathlib import Path

from analysis.shell import python_m
from schelling import SettingError


class StoreError(SettingError):
    """A file of a store cannot be read. Like every refusal, it is a SettingError."""

    exit_code = 1


class DamageError(StoreError):
    """A file of a store is lost or cannot be trusted."""


def refuse_url(path: Path) -> None:
    if url := re.match(r"[\w+:]{2,}:(?=[/\\])", str(path)):  # a Path keeps one of the two slashes
        raise SettingError(
            f"{url[0]}// starts a URL, but stores are local. Give a path on this machine, and "
            "copy or mount a remote store first."
        )


def repair_command(store: Path) -> str:
    return python_m("runners.store", "check", "--repair", store)


def damaged(store: Path, what: str) -> DamageError:
    return DamageError(
        f"{store} is damaged: {what}. Its other runs are safe. Run: {repair_command(store)}"
    )
