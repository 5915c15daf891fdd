"""What a setting that names a file or a folder may hold."""

import itertools
import os
import re
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from schelling.checks import Domain, SettingError

NOT_ON_WINDOWS = {
    r'[<>:"|?*\x00-\x1f]': 'hold any of < > : " | ? *',
    r"[^.][. ]+$": "end in a dot or a space",
    r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(\.|$)": "be that of a device, such as CON or NUL",
}


def text_domain(allowed: str, pattern: str) -> Domain:
    def convert(value: Any) -> str:
        plain = isinstance(value, str | int | float | os.PathLike) and not isinstance(value, bool)
        if not (plain and re.fullmatch(pattern, str(value).strip())):
            raise ValueError
        try:
            os.fsencode(str(value))
        except UnicodeEncodeError:
            raise ValueError("This locale cannot write it. Set PYTHONUTF8=1.") from None
        return str(value).strip()

    return Domain(allowed, convert)


PATH = text_domain("a path on this machine", r"(?!\w+://)[^\0]+")


def with_separators_kept(path: str) -> str:
    r"""In C:\data\${name}, OmegaConf would take the last separator for an escape."""
    if os.name == "nt" or re.search(r"^[A-Za-z]:\\|\\(?!\\*\$\{)", path):
        return re.sub(r"(\\+)(?=\$\{)", r"\1\1", path)
    return path


def check_output(output: Path, name: str) -> None:
    if "::" in (path := os.path.realpath(output)) and not os.path.lexists(path):
        raise SettingError(
            f"output={path} is not allowed: xarray takes :: in a path for a chain of URLs, and "
            "could not open the store. Choose a name and a folder without it."
        )
    check_names(output, name)
    if not os.path.lexists(drive := Path(path).anchor):
        raise SettingError(f"output={output} is not allowed: there is no drive {drive} here.")


def check_names(output: PurePath, name: str) -> None:
    """Refuse what Windows cannot hold, if this is a path of Windows."""
    if not isinstance(output, PureWindowsPath):
        return
    parts = output.parts[1:] if output.root else str(output).split("\\")
    for part, (pattern, rule) in itertools.product(parts, NOT_ON_WINDOWS.items()):
        if re.search(pattern, part):
            source = f"name={name}" if part.startswith(name) else f"output={output}"
            raise SettingError(
                f"{source} is not allowed: it asks for {part!r}, and on Windows the name of a "
                f"file or folder cannot {rule}."
            )
