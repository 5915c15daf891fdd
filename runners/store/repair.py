"""Puts a store's damage right, at the cost of just the affected runs."""

import contextlib

from analysis.store.damage import Damage
from analysis.store.labels import Functions, fill_table
from analysis.store.variables import TABLES
from runners.store import checksums, chunks, disk
from runners.store.contents import Contents
from runners.working_folder import working_folder_importable
from schelling import SettingError
from schelling.functions import UserFunction
from schelling.preferences import SHAPE


def repair(contents: Contents, damage: Damage, functions: Functions) -> None:
    """Mark the runs as missing first, so that a crash leaves no more trusted than before."""
    done, labels = contents.arrays["done"], contents.coordinates
    functions = contents.provenance.named(functions)
    unreadable = {chunk for array, chunk in damage.chunks if array is done}
    with disk.writing() as writes:
        for chunk in {*done.chunks_holding(damage.affected), *unreadable}:
            place = tuple(done.region(chunk).values())
            chunks.write(writes, done, chunk, damage.done[place] & ~damage.affected[place])
    with disk.writing() as writes:
        for name in (name for name in damage.coordinates if name in labels):
            array = contents.arrays[name]
            for chunk in array.chunk_indices():
                chunks.write(writes, array, chunk, labels[name][array.region(chunk)].values)
        for array, chunk in damage.chunks:
            block, city = array.blank(chunk), contents.provenance.city
            if array.name in TABLES:
                fill_table(array.name, block, array.region(chunk), labels, city, functions)
            if array is not done:
                chunks.write(writes, array, chunk, block)


def import_utilities(contents: Contents) -> tuple[Functions, list[str]]:
    """The user's utilities that can be imported and are unchanged, and the names of the others."""
    functions, absent = {}, []
    for key, stored in contents.provenance.functions.items():
        if not key.startswith("utility_shape="):
            continue
        recorded = contents.provenance.checksums.get(key)
        with contextlib.suppress(SettingError), working_folder_importable():
            function = SHAPE.check(key, stored.name)
            if (
                isinstance(function, UserFunction)  # or else it is the built-in `step`
                and function.matches(stored.fingerprint)
                and (not recorded or checksums.agree(recorded, checksums.like(function, recorded)))
            ):
                functions[key] = function
        if key not in functions:
            absent.append(stored.name)
    return functions, absent
