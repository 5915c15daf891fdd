"""The text of --help, made from the declarations."""

import json
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

from runners.settings import configs
from runners.settings.compose import compose
from runners.settings.keys import SETTINGS
from runners.settings.searches import aims
from schelling.model import PARAMETERS

INTRODUCTION = """\
usage: python -m runners.sweep [+experiment=NAME] [key=value ...] [--config-dir D] [--cfg]

Runs the Schelling city many times, and keeps the results in a folder called a store. Give a
parameter a list of values to sweep it. Run a command again to resume it, or to add runs.

  python -m runners.sweep +experiment=phase
  python -m runners.sweep "model.policy=[static,dynamic]" "model.alpha=span(0,0.3,0.02)" seeds=50

  --config-dir D   also look in D/experiment/ and D/cluster/; your files win over ours
  --cfg            print the settings that would be used, and run nothing
  --version        print the version"""


class Setting(NamedTuple):
    key: str
    default: str  # as it would be typed; empty for ranges.NAME
    allowed: str
    meaning: str


RANGES = Setting(
    "ranges.NAME",
    "",
    "[low,high], [low,high,log], or null for no range",
    "The bounds of a numeric parameter, for a sample or the design search.",
)


class Reference(NamedTuple):
    """All that --help lists. The mappings give a sentence on each name."""

    experiments: dict[str, str]
    clusters: dict[str, str]
    model: list[Setting]
    sweep: list[Setting]
    measures: dict[str, str]


def reference(config_dir: Path | None = None) -> Reference:
    files = configs.find(config_dir)

    def described(group: str) -> dict[str, str]:
        options = configs.options(files, group)
        return {name: configs.description(options[name]) for name in sorted(options)}

    model = [
        Setting(
            f"model.{name}", _typed(declared.default), declared.domain.allowed, declared.meaning
        )
        for name, declared in PARAMETERS.items()
    ]
    defaults, sweep = compose(), []
    for key, (domain, meaning) in SETTINGS.items():
        section, _, name = key.rpartition(".")
        default = (defaults[section] if section else defaults).get(name)
        sweep.append(Setting(key, _typed(default), domain.allowed, meaning))
        if key == "points":
            sweep.append(RANGES)
    measures = {}
    for name, measure in aims().items():
        needs = " It needs groups." if measure.needs_groups else ""
        needs += " A city from a table needs shapes too." if measure.needs_places else ""
        measures[name] = f"{measure.label}: {measure.better} is better.{needs}"
    return Reference(described("experiment"), described("cluster"), model, sweep, measures)


def usage(config_dir: Path | None) -> str:
    listed = reference(config_dir)
    sections = {
        "Experiments (+experiment=NAME)": listed.experiments,
        "Clusters (cluster=NAME)": listed.clusters,
        "The model": dict(map(_explained, listed.model)),
        "The sweep": dict(map(_explained, listed.sweep)),
        "Measures (boundary.measure=NAME, design.measure=NAME)": listed.measures,
    }
    lines = [INTRODUCTION]
    for title, entries in sections.items():
        lines += [f"\n{title}:", *(_entry(name, text) for name, text in entries.items())]
    return "\n".join(lines)


def _typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _explained(setting: Setting) -> tuple[str, str]:
    heading = f"{setting.key}={setting.default}" if setting.default else setting.key
    return heading, f"{setting.meaning} Takes {setting.allowed}."


def _entry(name: str, text: str) -> str:
    return textwrap.fill(f"  {name:<33} {text}", 100, subsequent_indent=" " * 36)
