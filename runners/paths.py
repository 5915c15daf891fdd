"""What a setting that names a file or a folder may hold."""

import os
import re
from typing import Any

from schelling.checks import Rule


def text_rule(allowed: str, pattern: str) -> Rule:
    def convert(value: Any) -> str:
        plain = isinstance(value, str | int | float | os.PathLike) and not isinstance(value, bool)
        if not (plain and re.fullmatch(pattern, str(value).strip())):
            raise ValueError
        try:
            os.fsencode(str(value))
        except UnicodeEncodeError:
            raise ValueError("This locale cannot write it. Set PYTHONUTF8=1.") from None
        return str(value).strip()

    return Rule(allowed, convert)


PATH = text_rule("a path on this machine", r"(?!\w+://)[^\0]+")
