"""What reaches a shell: commands that paste into bash, zsh, cmd and PowerShell, and output."""

import io
import os
import re
import shlex
import sys
from pathlib import PurePath

BARE = re.compile(r"(?!=)[\w+=:./-]+")
# In double quotes, at least one of those shells would act on these.
ACTIVE = re.compile(r"[$`\"\\!%\n“”„]")


def python_m(module: str, *words: str | PurePath) -> str:
    """Such as: python -m runners.sweep "model.alpha=[0.1,0.2]". Paths get forward slashes."""
    return " ".join(map(quoted, ["python", "-m", module, *words]))


def quoted(word: str | PurePath) -> str:
    """A word that no quoting suits in all four is quoted for this system's own shell."""
    text = word.as_posix() if isinstance(word, PurePath) else word
    if BARE.fullmatch(text):
        return text
    if not ACTIVE.search(text):
        return f'"{text}"'
    if os.name == "posix":
        return shlex.quote(text)
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", text) + '"'  # as Python reads it back


def use_utf8() -> None:
    """For a command's output. On Windows a pipe would get a code page that has no α."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            has_its_own = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if has_its_own else "utf-8", errors="replace")
