"""The text of --help, made from the declarations."""

import json
import textwrap
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from runners.settings import configs
from runners.settings.keys import SETTINGS
from schelling.model import PARAMETERS

INTRODUCTION = """\
usage: python -m runners.sweep [+experiment=NAME] [key=value ...] [--config-dir D] [--cfg]

Runs the Schelling city over seeds and parameter grids, into a Zarr store. Run it again to resume
or extend that store. A list makes a parameter a dimension:

  python -m runners.sweep +experiment=phase
  python -m runners.sweep model.policy=static,dynamic 'model.alpha=${span:0,0.3,0.02}' seeds=50

  --config-dir D   also look in D/experiment/ and D/cluster/; your files win over ours
  --cfg            print the resolved settings, and run nothing; also --cfg job, -c job, --resolve
  --version        print the version"""
RANGES = (
    "The range of a numeric parameter, for a sample or the design search. Takes [low,high] or "
    "[low,high,log]; null drops it."
)


def usage(config_dir: Path | None) -> str:
    files = configs.find(config_dir)
    lines = [INTRODUCTION]
    for title, group in (
        ("Experiments (+experiment", "experiment"),
        ("Clusters (cluster", "cluster"),
    ):
        lines.append(f"\n{title}=NAME):")
        for name, path in sorted(configs.options(files, group).items()):
            lines.append(_entry(name, configs.description(path)))
    lines.append("\nThe model:")
    for name, parameter in PARAMETERS.items():
        allowed = parameter.rule.allowed
        lines.append(_setting(f"model.{name}", parameter.default, parameter.meaning, allowed))
    lines.append("\nThe sweep:")
    defaults: Any = OmegaConf.to_container(OmegaConf.load(configs.OURS / "config.yaml"))
    defaults["cluster"] = OmegaConf.load(configs.OURS / "cluster" / "local.yaml")
    for key, (rule, meaning) in SETTINGS.items():
        section, _, name = key.rpartition(".")
        default = (defaults[section] if section else defaults).get(name)
        lines.append(_setting(key, default, meaning, rule.allowed))
        if key == "points":
            lines.append(_entry("ranges.NAME", RANGES))
    return "\n".join(lines)


def _setting(key: str, default: Any, meaning: str, allowed: str) -> str:
    shown = default if isinstance(default, str) else json.dumps(default)
    return _entry(f"{key}={shown}", f"{meaning} Takes {allowed}.")


def _entry(name: str, text: str) -> str:
    return textwrap.fill(f"  {name:<33} {text}", 100, subsequent_indent=" " * 36)
