"""Finds the YAML files, ours and the user's, and copies them in the one form that Hydra reads."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from runners.inputs.formats.text import read_text
from runners.paths import with_separators_kept
from runners.settings import limits
from runners.settings.keys import CLUSTER_LISTS, PATH_KEYS, is_text
from runners.settings.sequences import with_spans_interpolated
from schelling import SettingError

# A wheel holds conf/ inside runners/, since Hydra tells its users to name their own folder conf.
IN_WHEEL = Path(__file__).parents[1] / "conf"
OURS = IN_WHEEL if IN_WHEEL.is_dir() else Path(__file__).parents[2] / "conf"
PACKAGE_LINE = re.compile(r"^#[ \t]*@package\b.*", re.MULTILINE)
PASTED_SPACES = re.compile(r"(^|[:,-])[ \xa0]+", re.MULTILINE)  # no-break ones, from a web page
DECIMAL_COMMAS = re.compile(r"^[^#\n]*(\[(-?\d+, )*-?\d+,\d+(, -?\d+(,\d+)?)+\])", re.MULTILINE)
MISREAD = re.compile(r":|^[+-]?0\d+$")  # YAML reads 1:10 as 70, in base 60, and 010 as 8, in base 8
TEXT_TAG = "tag:yaml.org,2002:str"
HYDRA = "_hydra_"  # where a file's `hydra` section is put, since Hydra itself would swallow it

Files = dict[str, list[Path]]


def find(config_dir: Path | None) -> Files:
    """The files of each "group/name". The user's replace ours."""
    if config_dir and not config_dir.is_dir():
        raise SettingError(f"--config-dir {config_dir} is not a folder.")
    files = {"config": [OURS / "config.yaml"]}
    for root in filter(None, (OURS, config_dir)):
        in_root: Files = {}
        for path in sorted(root.glob("[!.]*/[!.]*.*")):
            if path.suffix.lower() in (".yaml", ".yml"):
                in_root.setdefault(f"{path.parent.name}/{path.stem}", []).append(path)
        files |= in_root
    return files


def options(files: Files, group: str) -> dict[str, Path]:
    prefix = f"{group}/"
    return {key.removeprefix(prefix): files[key][0] for key in files if key.startswith(prefix)}


def description(path: Path) -> str:
    """The comment that opens the file."""
    try:
        first = PACKAGE_LINE.sub("", read_text(path)).strip().partition("\n")[0]
    except SettingError:
        return ""
    return first.lstrip("# ") if first.startswith("#") else ""


def stage(files: Files, key: str, folder: Path) -> None:
    """Write one file, and those that its defaults list names, into `folder` as clean UTF-8."""
    target = folder / f"{key}.yaml"
    if target.exists():
        return
    path, *others = files[key]
    if others:
        raise SettingError(f"Both {path} and {others[0]} exist. Remove one.")
    text = read_text(path)
    limits.check_length(text, str(path))
    text = PASTED_SPACES.sub(lambda spaces: spaces[0].replace("\xa0", " "), text)
    root = _parse(text, path)
    _list_groups(root)
    _keep_text(root, "cluster." if key.startswith("cluster/") else "", path)
    named = _defaults(root, key, path)
    _set_hydra_aside(root)
    packages = ["# @package _global_"] if key.startswith("experiment/") else []
    lines = [*packages, *PACKAGE_LINE.findall(text), yaml.serialize(root, allow_unicode=True)]
    target.parent.mkdir(exist_ok=True)
    target.write_text("\n".join(lines), encoding="utf-8")
    for other in files:
        if other.rpartition("/")[2] in named:
            stage(files, other, folder)


def read_cluster_list(key: str, text: str) -> list[str]:
    """A list of a job's lines or options, from the command line, read as it is in a file."""
    try:
        node = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError:
        node = None
    if not (isinstance(node, yaml.SequenceNode) and node.value == _scalars(node)):
        raise SettingError(f"{key}={text} cannot be read. Put each item of the list in quotes.")
    _join_options(node)
    return [item.value for item in node.value]


def _parse(text: str, path: Path) -> yaml.MappingNode:
    try:
        limits.check_file(text, path)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        message = str(error).replace('"<unicode string>"', path.name)
        hint = "\nUse spaces, not tabs." if r"'\t'" in message else ""
        raise SettingError(f"{path} is not valid YAML: {message}{hint}") from None
    if not isinstance(root, yaml.MappingNode):
        raise SettingError(f"{path} holds no settings. Write them as lines of `key: value`.")
    if commas := DECIMAL_COMMAS.search(text):
        raise SettingError(
            f"{path}: {commas[1]} is ambiguous. Write decimals with a point, as in [0.1, 0.2]."
        )
    return root


def _list_groups(root: yaml.MappingNode) -> None:
    """Hydra would merge two mappings of groups, so make each a list of its entries."""
    columns = _child(root, "columns")
    if not isinstance(columns, yaml.MappingNode):
        return
    for place, (key, groups) in enumerate(columns.value):
        if key.value == "groups" and isinstance(groups, yaml.MappingNode) and groups.value:
            entries = [yaml.MappingNode(groups.tag, [entry]) for entry in groups.value]
            columns.value[place] = key, yaml.SequenceNode("tag:yaml.org,2002:seq", entries)
            for name, _ in groups.value:
                name.tag = TEXT_TAG


def _keep_text(root: yaml.MappingNode, prefix: str, path: Path) -> None:
    """Mark as text what YAML would make a wrong number of, or refuse it where a number is due."""
    for key, node in _entries(root, prefix):
        key = key.replace("cluster.cluster.", "cluster.")  # a cluster's file with a global package
        if key.removeprefix("cluster.") in CLUSTER_LISTS and isinstance(node, yaml.SequenceNode):
            _join_options(node)
        takes_text = is_text(key) and (isinstance(node, yaml.ScalarNode) or key == "columns.groups")
        for scalar in _scalars(node):
            if takes_text and not node.tag.endswith(":null"):
                scalar.tag, scalar.style = TEXT_TAG, "'"
                if key in PATH_KEYS:
                    scalar.value = with_separators_kept(scalar.value)
            if key.startswith(("model.", "seeds")) and not is_text(key):
                scalar.value = with_spans_interpolated(scalar.value)
            if scalar.tag.endswith((":int", ":float")) and MISREAD.search(scalar.value):
                if not key.startswith(("cluster.", "hydra.")):
                    raise SettingError(
                        f"{path}, line {scalar.start_mark.line + 1}: YAML would misread "
                        f"{scalar.value}. Write a plain number, even steps as "
                        "span(start,stop,step), or text in quotes."
                    )
                scalar.tag, scalar.style = TEXT_TAG, "'"


def _join_options(options: yaml.SequenceNode) -> None:
    """[--mail-type=BEGIN,END] is one option, though YAML splits it at the comma."""
    joined: list[yaml.Node] = []
    for item in options.value:
        last = joined[-1] if joined else None
        if (
            isinstance(last, yaml.ScalarNode)
            and isinstance(item, yaml.ScalarNode)
            and not (last.style or item.style)
            and item.start_mark.index == last.end_mark.index + 1
            and re.match(r"-.*[= ]", last.value)
            and not item.value.startswith("-")
        ):
            last.value, last.end_mark = f"{last.value},{item.value}", item.end_mark
        else:
            joined.append(item)
    options.value = joined


def _defaults(root: yaml.MappingNode, key: str, path: Path) -> set[str]:
    """The names of the files that this one builds on."""
    defaults = _child(root, "defaults")
    if not isinstance(defaults, yaml.SequenceNode):
        return set()
    if any(item.value == Path(key).name for item in defaults.value):
        raise SettingError(
            f"{path} builds on itself, since it replaces any file of ours with its name. "
            "Give it another name."
        )
    return {Path(scalar.value).stem for scalar in _scalars(defaults)}


def _set_hydra_aside(root: yaml.MappingNode) -> None:
    """Move the `hydra` section to HYDRA, and with it any choice of Hydra's plugins."""
    plugins = []
    if isinstance(defaults := _child(root, "defaults"), yaml.SequenceNode):
        for item in [item for item in defaults.value if isinstance(item, yaml.MappingNode)]:
            for group, option in item.value:
                if plugin := re.search(r"(?:^|[ /])hydra/(\S+)", str(group.value)):
                    plugins.append((plugin[1], option))
                    defaults.value.remove(item)
                    break
    section = _child(root, "hydra")
    entries = section.value if isinstance(section, yaml.MappingNode) else []
    entries += [(yaml.ScalarNode(TEXT_TAG, f"{name} (plugin)"), option) for name, option in plugins]
    root.value = [(name, node) for name, node in root.value if name.value != "hydra"]
    if entries:
        root.value.append((yaml.ScalarNode(TEXT_TAG, HYDRA), yaml.MappingNode(root.tag, entries)))


def _child(mapping: yaml.MappingNode, key: str) -> yaml.Node | None:
    children = [node for name, node in mapping.value if name.value == key]
    if len(children) > 1:
        raise SettingError(f"The configuration cannot be composed: found duplicate key {key}")
    return children[0] if children else None


def _entries(mapping: yaml.MappingNode, prefix: str) -> Iterator[tuple[str, yaml.Node]]:
    """Each value that is not itself a mapping, with its dotted key."""
    for name, node in mapping.value:
        if isinstance(node, yaml.MappingNode):
            yield from _entries(node, f"{prefix}{name.value}.")
        else:
            yield f"{prefix}{name.value}", node


def _scalars(node: yaml.Node) -> list[yaml.ScalarNode]:
    if isinstance(node, yaml.ScalarNode):
        return [node]
    children = node.value if isinstance(node, yaml.SequenceNode) else [v for _, v in node.value]
    return [scalar for child in children for scalar in _scalars(child)]
