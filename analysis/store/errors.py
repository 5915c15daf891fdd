"""What is raised when the fault lies in a store's files, and not in what was asked."""

from pathlib import Path

from analysis.shell import python_m
from schelling import SettingError


class StoreError(SettingError):
    """A file of a store cannot be read. Like every refusal, it is a SettingError."""

    exit_code = 1


class DamageError(StoreError):
    """A file of a store is lost or cannot be trusted."""


def repair_command(store: Path) -> str:
    return python_m("runners.store", "check", "--repair", store)


def damaged(store: Path, what: str) -> DamageError:
    return DamageError(
        f"{store} is damaged: {what}. Its other runs are safe. Run: {repair_command(store)}"
    )
