"""A page of figures and tables that needs no network."""

import contextlib
import itertools
import json
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import dask
import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from analysis.figures.panels import FORMATS, PARTS, save
from analysis.figures.style import LOOK
from analysis.report.page.background import Job, in_background
from analysis.report.summary.tables import write_csv
from analysis.report.summary.terms import Glossary
from analysis.store.files import patiently
from schelling import SettingError
from schelling.model import PARAMETERS

MAX_ROWS, MAX_OPEN = 300, 16  # a table is cut beyond the first, and folded beyond the second
GENERATOR = '<meta name="generator" content="schelling-city">'
_ONE_AT_A_TIME = threading.Lock()  # since all threads share Matplotlib's settings and fonts


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""  # its first line is shown, and any others are folded
    image: str | None = None
    table: pd.DataFrame | None = None
    files: list[str] = field(default_factory=list)
    folded: bool = False  # whether its table is, however short

    @property
    def words(self) -> str:
        """Those whose terms need explaining."""
        headings = [] if self.table is None else self.table.columns
        return " ".join([self.title, self.text, *map(str, headings)])

    @property
    def naming_columns(self) -> int:
        """How many of the table's first columns name its rows: the parameters, or else one."""
        headings = [] if self.table is None else self.table.columns
        names = ("point", "group", *PARAMETERS)
        return max(1, len([*itertools.takewhile(names.__contains__, headings)]))


@dataclass
class Page:
    folder: Path
    saving: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)
    sections: list[Section] = field(default_factory=list)
    unsaved: list[Job] = field(default_factory=list)
    finding: list[str] = field(default_factory=list)  # the first section follows the first of these
    notices: list[str] = field(default_factory=list)  # folded like a section's text
    glossary: Glossary = field(default_factory=Glossary)
    other_files: list[str] = field(default_factory=list)
    draws_in_background: bool = False  # only safe if the figures' data are in memory

    @property
    def index(self) -> Path:
        return self.folder / "index.html"

    def width_of(self, image: str) -> int | None:
        """In CSS pixels, a hundred to the inch, so that all figures have text of one size."""
        with contextlib.suppress(OSError), Image.open(self.folder / image) as opened:
            return round(100 * opened.width / opened.info.get("dpi", [100])[0])
        return None

    def parts_of(self, image: str) -> list[list[float]]:
        """The left, top, width and height of each legend and panel, in the same pixels."""
        with Image.open(self.folder / image) as opened:
            parts = json.loads(opened.info.get(PARTS, "[]"))
        return [[round(100 * inches) for inches in part] for part in parts]

    def figure(
        self,
        name: str,
        title: str,
        text: str,
        figure: Figure | Callable[[], Figure],
        table: pd.DataFrame | None = None,
        **csv: pd.DataFrame,
    ) -> None:
        """Show a figure. Given as a function that draws it, it can be drawn on another core."""
        if callable(figure) and not self.draws_in_background:
            figure = figure()
        self.unsaved.append(
            lambda: save(figure() if callable(figure) else figure, self.folder, name)
        )
        files = [f"{name}.{suffix}" for suffix in FORMATS]
        self.sections.append(Section(title, text, files[0], table, files + self._write(csv)))

    def start_saving(self) -> None:
        """Let another core begin on the figures so far."""
        self.saving.enter_context(in_background(self.unsaved))
        self.unsaved = []

    def table(
        self, title: str, text: str, table: pd.DataFrame, folded: bool = False, **csv: Any
    ) -> None:
        """Show a table. Each other keyword also writes one as a CSV file of that name."""
        self.sections.append(Section(title, text, None, table, self._write(csv), folded))

    def files(self, **csv: pd.DataFrame) -> None:
        """Write CSV files that have no section."""
        self.other_files += self._write(csv)

    def _write(self, csv: dict[str, pd.DataFrame]) -> list[str]:
        for name, rows in csv.items():
            path = self.folder / f"{name}.csv"
            patiently(path, write_csv, rows, path)
        return [f"{name}.csv" for name in csv]


@contextlib.contextmanager
def new_page(folder: Path, title: str, lead: str) -> Iterator[Page]:
    """Add sections within the block. They replace an earlier page's files, and no others."""
    page = Page(folder)
    # One chunk at a time and in this process, whatever Dask client the caller has.
    with (
        _ONE_AT_A_TIME,
        mpl.rc_context(LOOK),
        dask.config.set(scheduler="synchronous"),
    ):
        folder.mkdir(parents=True, exist_ok=True)
        _remove_earlier(page)
        try:
            with page.saving:
                yield page
                page.start_saving()
        except BaseException:
            lead = f"This page is incomplete: writing it failed. {lead}"
            raise
        finally:
            template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
            html = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
                title=title, lead=lead, page=page, max_rows=MAX_ROWS, max_open=MAX_OPEN
            )
            patiently(page.index, page.index.write_text, html, "utf-8")


def _remove_earlier(page: Page) -> None:
    if page.index.exists():
        html = page.index.read_text(encoding="utf-8", errors="replace")
        if html and GENERATOR not in html:
            raise SettingError(f"{page.index} is not one of our pages, so it is left alone.")
        names = re.findall(r'href="(\w+\.(?:png|pdf|csv|gif))"', html)
        # Those that may be held open go first, so that the page is then left with its pictures.
        for name in sorted(names, key=lambda name: name.endswith(".png")):
            patiently(page.folder / name, partial((page.folder / name).unlink, missing_ok=True))
