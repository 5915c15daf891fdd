"""What reaches a shell: commands that paste into bash, zsh, cmd and PowerShell, and output."""

import io
import os
import re
import shlex
import sys
from collections.abc import Callable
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


def typed(value: object) -> str:
    """A value as a setting gives it."""
    return "null" if value is None else str(value)


def exit_status(command: Callable[[], int], interrupted: str = "Interrupted.") -> int:
    """Run a command. The system's errors, and ours with their `exit_code`, get no traceback."""
    _use_utf8()
    try:
        return command()
    except BrokenPipeError:  # as with --help | head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt as error:
        print(interrupted, *getattr(error, "__notes__", ()), file=sys.stderr)
        return 130
    except Exception as error:
        if not (isinstance(error, OSError) or hasattr(error, "exit_code")):
            raise
        print(f"Error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return getattr(error, "exit_code", 1)


def _use_utf8() -> None:
    """On Windows a pipe would get a code page that has no α."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            has_its_own = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if has_its_own else "utf-8", errors="replace")
