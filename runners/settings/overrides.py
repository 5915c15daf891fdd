"""Reads the value of one key=value, as typed on the command line."""

import re
from typing import Any

from hydra.errors import HydraException

from runners.paths import with_separators_kept
from runners.settings import configs, limits
from runners.settings.hydra_internals import parse_value
from runners.settings.keys import CLUSTER_LISTS, PATH_KEYS, SETTINGS, is_text
from runners.settings.sequences import exact_range, with_spans_interpolated
from schelling import SettingError

QUOTED = r"""(?:'[^']*'|"[^"]*")"""
GROUP_ENTRY = re.compile(
    rf"\s*({QUOTED}|[^:,]+?)\s*:\s*(\[(?:(?>{QUOTED})|[^\]])*\]|{QUOTED}|[^,\[\s][^,]*?)\s*(?:,|$)"
)


def read_value(key: str, text: str) -> Any:
    """Hydra's reading of the text, except that 0.1,0.2 and range(…) give a list."""
    limits.check_typed(key, text)
    value = _read(key, text)
    return with_separators_kept(value) if key in PATH_KEYS and isinstance(value, str) else value


def _read(key: str, text: str) -> Any:
    if key.startswith("columns.groups."):
        raise SettingError(
            f"{key} cannot be set alone. Give all the groups at once, as in "
            '"columns.groups={young:[age_0_17,age_18_34],old:age_65}".'
        )
    if key == "columns.groups" and text != "null" and not text.startswith("${"):
        return _group_entries(text) if text.startswith("{") else _headings(text)
    if is_text(key) and text != "null" and not text.startswith(("'", '"', "[")):
        return text  # Hydra's grammar has no place for ~, commas or letters beyond ASCII
    if key.startswith("cluster.") and key not in SETTINGS:
        return _cluster_argument(key, text)
    text = text if is_text(key) else text.replace("−", "-")
    if re.search(r"\d,0\d|-0,\d", text) or (key == "seeds" and re.fullmatch(r"\d\d?,\d{3}", text)):
        raise SettingError(
            f"{key}={text} is ambiguous, since a comma makes a list. Write a number as 10000 or "
            "0.05, and a list as [10, 500]."
        )
    try:
        return parse_value(with_spans_interpolated(text), exact_range)
    except HydraException as error:
        if isinstance(error.__cause__, SettingError):
            raise SettingError(f"{key}: {error.__cause__}") from None
        if text.replace(".", "").isidentifier():  # a name with letters beyond ASCII
            return text
        raise SettingError(
            f'{key}={text} cannot be read. Write one value, a list as "{key}=[0.1,0.2]", or '
            f'even steps as "{key}=span(start,stop,step)", with the double quotes.'
        ) from None


def _headings(text: str) -> list[str]:
    """Each stays text, even 007 or true, and needs quotes only if it holds a comma."""
    inside = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    items = re.findall(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]*))\s*(?:,|$)""", inside)
    return [heading for item in items if (heading := "".join(item).strip())]


def _group_entries(text: str) -> list[dict[str, list[str]]]:
    """{young:[a,b],old:c} as a list of its entries, which replaces an earlier mapping whole."""
    inside = text[1:-1].strip()
    entries = list(GROUP_ENTRY.finditer(inside))
    if not (text.endswith("}") and entries and "".join(entry[0] for entry in entries) == inside):
        raise SettingError(
            f"columns.groups={text} cannot be read. Write each group's name, a colon and its "
            'columns, as in "columns.groups={young:[age_0_17,age_18_34],old:age_65}", with the '
            "double quotes."
        )
    return [{"".join(_headings(f"[{entry[1]}]")): _headings(entry[2])} for entry in entries]


def _cluster_argument(key: str, text: str) -> Any:
    """A cluster is never swept, so a comma is part of the text, as in Slurm's short,long."""
    name = key.removeprefix("cluster.")
    if name in CLUSTER_LISTS and text != "null" and not text.startswith(("{", "${")):
        if text.startswith("["):
            return configs.read_cluster_list(key, text)
        if re.fullmatch(r"[^,]*|-[^,]*[= ].*", text) and text[:1] not in ("'", '"'):
            return [text]
        return configs.read_cluster_list(key, f"[{text}]")
    if re.fullmatch(r"0\d+", text):
        return text
    try:
        value = parse_value(text, exact_range)
    except HydraException:
        if text.startswith(("[", "{")):
            raise SettingError(f"{key}={text} cannot be read. Put each text in quotes.") from None
        return text
    return text if isinstance(value, list) and not text.startswith("[") else value
