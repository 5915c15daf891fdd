"""All of `make beyond`, on tiny cities."""

import re

from analysis import beyond
from tests.analysis.test_beyond import page_of_tiny_cities
from tests.commands import ROOT


def test_every_experiment_that_make_runs_gets_its_figure(client, here):
    makefile = (ROOT / "Makefile").read_text().replace("\\\n", "")
    names = re.search("BEYOND := (.*)", makefile)[1].split()
    assert "Left out" not in page_of_tiny_cities(names, client, here)
    assert {path.stem for path in here.glob("*.png")} == set(names) == set(beyond.EXPERIMENTS)
