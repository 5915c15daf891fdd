"""Finds the YAML files, ours and the user's, and copies them in the one form that Hydra reads."""

import re
from pathlib import Path

import yaml

import conf
from runners.settings.text import read_text
from schelling import SettingError

OURS = Path(conf.__file__).parent
PACKAGE_LINE = re.compile(r"^#[ \t]*@package\b.*", re.MULTILINE)
PASTED_SPACES = re.compile(r"(^|[:,-])[ \xa0]+", re.MULTILINE)  # no-break ones, from a web page
DECIMAL_COMMAS = re.compile(r"^[^#\n]*(\[(\d+, )*\d+,\d+(, \d+(,\d+)?)+\])", re.MULTILINE)


def find(config_dir: Path | None) -> dict[str, list[Path]]:
    """The files of each "group/name". The user's replace ours."""
    if config_dir and not config_dir.is_dir():
        raise SettingError(f"--config-dir {config_dir} is not a folder.")
    files = {"config": [OURS / "config.yaml"]}
    for root in filter(None, (OURS, config_dir)):
        own: dict[str, list[Path]] = {}
        for path in sorted(root.glob("[!.]*/[!.]*.*")):
            if path.suffix.lower() in (".yaml", ".yml"):
                own.setdefault(f"{path.parent.name}/{path.stem}", []).append(path)
        files |= own
    return files


def options(files: dict[str, list[Path]], group: str) -> dict[str, Path]:
    prefix = f"{group}/"
    return {key.removeprefix(prefix): files[key][0] for key in files if key.startswith(prefix)}


def description(path: Path) -> str:
    """The comment that opens the file."""
    try:
        first = PACKAGE_LINE.sub("", read_text(path)).strip().partition("\n")[0]
    except SettingError:
        return ""
    return first.lstrip("# ") if first.startswith("#") else ""


def stage(files: dict[str, list[Path]], key: str, folder: Path) -> None:
    """Write one file, and those that its defaults list names, into `folder` as clean UTF-8."""
    target = folder / f"{key}.yaml"
    if target.exists():
        return
    path, *others = files[key]
    if others:
        raise SettingError(f"Both {path} and {others[0]} exist. Remove one.")
    text = PASTED_SPACES.sub(lambda found: found[0].replace("\xa0", " "), read_text(path))
    root = _parse(text, path)
    target.parent.mkdir(exist_ok=True)
    header = "# @package _global_\n" if key.startswith("experiment/") else ""
    target.write_text(header + text, encoding="utf-8")
    for name, node in root.value:
        if name.value == "defaults":
            if any(getattr(item, "value", None) == Path(key).name for item in node.value):
                raise SettingError(
                    f"{path} builds on itself, since it replaces any file of ours with its name. "
                    "Give it another name."
                )
            named = {Path(scalar.value).stem for scalar in _scalars(node)}
            for other in files:
                if other.rpartition("/")[2] in named:
                    stage(files, other, folder)


def _parse(text: str, path: Path) -> yaml.MappingNode:
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        message = str(error).replace('"<unicode string>"', path.name)
        hint = "\nUse spaces, not tabs." if r"'\t'" in message else ""
        raise SettingError(f"{path} is not valid YAML: {message}{hint}") from None
    if not isinstance(root, yaml.MappingNode):
        raise SettingError(f"{path} holds no settings. Write them as lines of `key: value`.")
    for scalar in _scalars(root):
        # YAML reads 1:10 as 70, in base 60, and 010 as 8, in base 8.
        if scalar.tag.endswith((":int", ":float")) and re.search(r":|^[+-]?0\d+$", scalar.value):
            raise SettingError(
                f"{path}, line {scalar.start_mark.line + 1}: YAML would misread {scalar.value}. "
                "Write a plain number, a range as ${span:start,stop,step}, or text in quotes."
            )
    if commas := DECIMAL_COMMAS.search(text):
        raise SettingError(
            f"{path}: {commas[1]} is ambiguous. Write decimals with a point, as in [0.1, 0.2]."
        )
    return root


def _scalars(node: yaml.Node) -> list[yaml.ScalarNode]:
    if isinstance(node, yaml.ScalarNode):
        return [node]
    children = node.value if isinstance(node, yaml.SequenceNode) else [v for _, v in node.value]
    return [scalar for child in children for scalar in _scalars(child)]
