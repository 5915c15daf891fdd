"""Refuses settings that are too large, before YAML and Hydra spend minutes on them."""

import math
from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, ListConfig

from schelling import SettingError

MAX_CHARACTERS = 10**6  # in a file, or in one value
MAX_WRITTEN = 25_000  # keys and values in a file, or values after one key=
MAX_RESOLVED = 500_000  # values in all, once spans and interpolations are worked out
ADVICE = (
    "Put a long list of points in a CSV file, and give its name as points=FILE.csv. Write evenly "
    "spaced values as span(start,stop,step)."
)


def check_file(text: str, path: Path) -> None:
    """An alias counts as all that it stands for, since a few lines of them can make billions."""
    count: float = 0
    anchored: dict[str | None, float] = {}
    unfinished = []
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            count += anchored.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            anchored[event.anchor] = math.inf  # for an alias inside its own anchor
            unfinished.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unfinished.pop()
            anchored[anchor] = max(1, count - before)
            count = before + anchored[anchor]
        if count > MAX_WRITTEN:
            aliases = ", counting each alias as all that it repeats" if any(anchored) else ""
            raise SettingError(
                f"{path} is too long: the limit is {MAX_WRITTEN:,} keys and values{aliases}. "
                + ADVICE
            )


def check_typed(key: str, text: str) -> None:
    check_length(text, key)
    if text.count(",") + text.count(":") >= MAX_WRITTEN:
        raise SettingError(f"{key} is too long: the limit is {MAX_WRITTEN:,} values. {ADVICE}")


def check_length(text: str, source: str) -> None:
    if len(text) > MAX_CHARACTERS:
        raise SettingError(
            f"{source} is too long: the limit is {MAX_CHARACTERS:,} characters. {ADVICE}"
        )


def check_resolved(config: DictConfig) -> None:
    """Spans add up, and lists that interpolate each other multiply as aliases do."""
    counted: dict[int, tuple[Any, int]] = {}  # each is kept, so that its id stays its own

    def count(node: Any) -> int:
        if not isinstance(node, DictConfig | ListConfig):
            return len(node) if isinstance(node, list) else 1
        if id(node) not in counted:
            total = 0
            keys: Any = node if isinstance(node, DictConfig) else range(len(node))
            for key in keys:
                total += count(node[key])
                if total > MAX_RESOLVED:
                    raise SettingError(
                        f"The settings hold more than the limit of {MAX_RESOLVED:,} values, once "
                        "their spans and interpolations are worked out. Sweep fewer values."
                    )
            counted[id(node)] = node, max(1, total)
        return counted[id(node)][1]

    count(config)
