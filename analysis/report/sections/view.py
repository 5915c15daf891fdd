"""Which of a store's parameters goes where in its figures, and which values fit."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from analysis.figures.style import is_crowded
from analysis.reading.points import varied
from analysis.report.summary.results import Results

MAX_PANELS, MAX_LINES, MAX_ALONG_X, MAX_SCATTERED = 9, 8, 200, 3000
PAPERS_ALPHAS = [0, 0.1, 0.5, 0.9]  # those of its Fig. 9, and no tax to compare them with

Selection = dict[str, np.ndarray]  # the indices kept along each dimension that is cut


@dataclass(frozen=True)
class View:
    """One dimension goes along x, one makes the lines, and the rest make panels."""

    dataset: xr.Dataset  # without the dimensions that have one value
    has_runs: xr.DataArray
    x: str | None
    hue: list[str]  # the dimension that makes the lines, or nothing
    rest: list[str]  # those that make the panels

    @classmethod
    def of(cls, results: Results) -> "View":
        dataset, has_runs = squeezed(results.dataset), squeezed(results.means).seeds > 0

        def rank_for_x(dim: str) -> tuple[int, ...]:
            """The boundary's parameter comes first, then ᾱ, then the number with most values."""
            is_name, size = dataset[dim].dtype.kind not in "if", dataset.sizes[dim]
            return dim != results.criterion.along, dim != "alpha", is_name, dim == "point", -size

        dims = sorted(varied(dataset), key=rank_for_x)
        hue = ["policy"] if "policy" in dims[1:] else dims[1:2]
        rest = [dim for dim in dims[1:] if dim not in hue]
        return cls(dataset, has_runs, dims[0] if dims else None, hue, rest)

    @property
    def only_scatters(self) -> bool:
        """Whether x would be the numbers of more points than can be told apart."""
        return self.x == "point" and is_crowded(self.dataset)

    @property
    def rows(self) -> str | None:
        """The dimension for a phase diagram's rows: not the policy, if there is another."""
        return min(self.hue + self.rest, key=lambda dim: dim == "policy", default=None)

    @property
    def has_few_curves(self) -> bool:
        """Whether curves say more than a phase diagram, whose rows would be policies or two."""
        return self.rows is not None and (
            self.rows == "policy" or self.dataset.sizes[self.rows] < 3
        )

    def thin(self, most: dict[str, int], panels: list[str], room: int = MAX_PANELS) -> Selection:
        """At most so many values along each dimension, and `room` combinations of `panels`."""
        most = dict(most)
        for dim in sorted(panels, key=lambda dim: dim != "policy"):
            most[dim] = min(self.dataset.sizes[dim], room)
            room //= most[dim]
        return {dim: self._some(dim, n) for dim, n in most.items() if self.dataset.sizes[dim] > n}

    def _some(self, dim: str, count: int) -> np.ndarray:
        """Values that have runs, evenly spread. The lowest tax level is always among them."""
        used = np.flatnonzero(self.has_runs.any([d for d in self.has_runs.dims if d != dim]))
        if len(used) <= count:
            return used
        if dim == "point":  # at random, since every n-th point of a Sobol sample lies in one corner
            used = np.random.default_rng(0).permutation(used)
            if self.dataset.alpha.dims == ("point",):
                used = np.roll(used, -self.dataset.alpha.values[used].argmin())
            return np.sort(used[:count])
        if dim == "alpha":
            used = used[self.dataset.alpha.values[used].argsort()]
        return used[np.linspace(0, len(used) - 1, count).round().astype(int)]

    def few(self, panels: list[str]) -> int:
        """The room in a figure of details: the two ends and the middle of one long sweep."""
        is_long = len(panels) == 1 and panels != ["policy"] and self.dataset.sizes[panels[0]] > 4
        return 3 if is_long else MAX_PANELS

    def along_x(self, room: int = MAX_PANELS) -> Selection:
        most = dict.fromkeys(self.hue, MAX_LINES) | ({self.x: MAX_ALONG_X} if self.x else {})
        return self.thin(most, self.rest, room)

    def as_lines(self) -> tuple[Selection, list[str]]:
        """Few enough values of x for each to be a line, and the dimensions that make panels."""
        if not self.x:
            return {}, []
        hues = self.dataset.sizes[self.hue[0]] if self.hue else 1
        if self.hue == ["policy"] and (hues <= 2 or self.rest):
            hues = min(hues, 4)
            most, panels = {"policy": hues, self.x: min(6, MAX_LINES // hues)}, self.rest
        else:  # in one panel, they would need the dashes that stand for a policy elsewhere
            most, panels = {self.x: 6}, self.hue + self.rest
        selection = self.thin(most, panels, self.few(panels))
        if self.x == "alpha" and "alpha" in selection:  # the paper's values, if they are here
            papers = np.flatnonzero(np.isin(self.dataset.alpha, PAPERS_ALPHAS))
            if len(papers) == len(PAPERS_ALPHAS) <= most["alpha"]:
                selection["alpha"] = papers
        return selection, panels


def squeezed(data: xr.Dataset) -> xr.Dataset:
    return data.isel({dim: 0 for dim in varied(data) if data.sizes[dim] == 1})


def note_on(selection: Selection) -> str:
    cut = ["the points" if dim == "point" else f"the values of {dim}" for dim in selection]
    return f" Only some of {' and '.join(cut)} are drawn." if cut else ""
