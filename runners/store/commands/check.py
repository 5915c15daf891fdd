"""Reads a whole store for damage and, if asked, repairs it."""

from pathlib import Path

from analysis.shell import python_m
from analysis.store import older
from analysis.store.damage import Damage
from analysis.store.errors import repair_command
from analysis.store.root import read_root
from analysis.store.variables import PLACES
from runners.errors import SweepError
from runners.store import lock, writer
from runners.store import repair as repairs
from runners.store.contents import Contents

FINDINGS_SHOWN = 40


def check(store: Path, repair: bool) -> int:
    if not repair:
        contents = Contents.read(store, even_damaged=True)
        damage = survey(contents)
        if damage and contents.has_changed():
            raise SweepError(f"A sweep changed {store} while it was checked. Check it again.")
        _describe(damage)
        if damage:
            affected = f"{damage.affected.sum():,} finished runs are affected"
            print(f"{affected}. To repair it, run: {repair_command(store)}")
        return 1 if damage else 0

    read_root(store)  # so that no lock is left in what is not a store
    with lock.holding(store, store):
        contents = Contents.read(store, even_damaged=True)
        damage = survey(contents)
        _describe(damage)
        if damage:
            _repair(contents, damage)
    return 0


def survey(contents: Contents) -> Damage:
    damage = contents.survey()
    damage.check_copies()
    return damage


def _describe(damage: Damage) -> None:
    if damage:
        print(f"{damage.root.path} is damaged:", damage.summary(FINDINGS_SHOWN, "\n  "), sep="\n  ")
        return
    print(f"{damage.root.path}: no damage found.", *older.limits_of_check(damage.root), sep="\n")


def _repair(contents: Contents, damage: Damage) -> None:
    needs_code = any(array.name == "utility_table" for array, _ in damage.chunks)
    functions, absent = repairs.import_utilities(contents) if needs_code else ({}, [])
    repairs.repair(contents, damage, functions)
    missing = int(damage.affected.sum())
    if damage.chunks:  # only now can its arrays be compared
        contents = Contents.read(contents.path, even_damaged=True)
        more = contents.survey()
        if more.affected.any():
            _describe(more)
            repairs.repair(contents, more, functions)
            missing += int(more.affected.sum())
    writer.republish(contents, contents.attrs)
    print(f"Repaired. {missing:,} runs are now marked as missing.")
    if missing:
        store = contents.path.as_posix()
        finish = python_m("runners.sweep", f"replay={store}", f"output={store}")
        print(f"To compute them again, repeat its sweep, or run: {finish}")
    if set(damage.coordinates) & set(PLACES):
        print("The city's map could not be rebuilt. To put it back, repeat a sweep with its file.")
    if absent:
        print(
            f"utility_table stays NaN for {', '.join(absent)}, which cannot be imported as it was. "
            "The next sweep with that function fills it in."
        )
