"""Reads a whole store for damage and, if asked, repairs it."""

import shlex
from pathlib import Path

from analysis.store.files import read_root
from runners.errors import SweepError
from runners.store import lock, writer
from runners.store import repair as repairs
from runners.store.contents import Contents

FINDINGS_SHOWN = 40


def check(store: Path, repair: bool) -> int:
    if not repair:
        contents = Contents.read(store, even_damaged=True)
        damage = repairs.survey_all(contents)
        if damage and read_root(store).attrs != contents.attrs:
            raise SweepError(f"A sweep changed {store} while it was checked. Check it again.")
        _describe(contents, damage)
        if damage:
            command = shlex.join(["python", "-m", "runners.store", "check", "--repair", str(store)])
            print(f"{damage.runs.sum():,} finished runs are affected. To repair it, run: {command}")
        return int(bool(damage))

    read_root(store)  # so that no lock is left in what is not a store
    with lock.holding(store, store):
        contents = Contents.read(store, even_damaged=True)
        damage = repairs.survey_all(contents)
        _describe(contents, damage)
        if damage:
            _repair(contents, damage)
    return 0


def _describe(contents: Contents, damage: repairs.Damage) -> None:
    if damage:
        more = len(damage.findings) - FINDINGS_SHOWN
        lines = damage.findings[:FINDINGS_SHOWN] + [f"and {more} more"] * (more > 0)
        print(f"{contents.path} is damaged:", *lines, sep="\n  ")
        return
    print(f"{contents.path}: no damage found.")
    if contents.version == 1:
        print("Format 1 has no checksums, so changed bytes can go unseen. Any sweep upgrades it.")


def _repair(contents: Contents, damage: repairs.Damage) -> None:
    needs_code = any(array.name == "utility_table" for array, _ in damage.chunks)
    functions, absent = repairs.import_utilities(contents) if needs_code else ({}, [])
    repairs.repair(contents, damage, functions)
    writer.republish(contents, contents.attrs)
    print(f"Repaired. {damage.runs.sum():,} runs are now marked as missing.")
    if damage.runs.any():
        finish = [
            "python",
            "-m",
            "runners.sweep",
            f"replay={contents.path}",
            f"output={contents.path}",
        ]
        print(f"To compute them again, repeat its sweep, or run: {shlex.join(finish)}")
    if absent:
        print(
            f"utility_table stays NaN for {', '.join(absent)}, which cannot be imported as it was. "
            "The next sweep with that function fills it in."
        )
