"""The experiment my_city, from its settings to its report."""

import re

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.report import main, terminal
from analysis.report.finding.study import paragraphs
from analysis.report.summary.results import Results
from analysis.report.summary.study import Study
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from schelling import SettingError
from tests.commands import ROOT
from tests.stores import execute

TOWN = ["+experiment=my_city", f"model.city={ROOT / 'docs/town.csv'}"]
QUICK = [*TOWN, "seeds=3", "model.steps=5", "model.trials_per_cell=1"]
SUBSIDY, QUOTA = "a subsidy of 3", "a quota of 0.05"


def test_without_a_city_it_shows_an_example():
    with pytest.raises(SettingError, match=r"needs your city(.|\n)*model.city=tracts.csv"):
        compose(["+experiment=my_city"])


def test_its_choices_are_ordinary_settings():
    typed = ["model.subsidy=6", "model.alpha=0.2", "model.turnover=1", "model.vacancy=null"]
    settings = check_settings(compose([*TOWN, *typed]))
    levels = {
        tuple(run.values()) for run in settings.grid.combinations(["alpha", "subsidy", "quota"])
    }
    assert levels == {(0, 0, None), (0.2, 0, None), (0, 6, None), (0, 0, 0.05)}
    assert (len(settings.grid.points), settings.notices) == (20, [])
    wanted, vacancy = check_settings(compose([*TOWN, "model.wanted=0.3"])).notices
    assert wanted.startswith("model.wanted=0.3 has no effect")
    assert "replaces the capacities in your table" in vacancy


def test_the_manuals_copy_replaces_the_preferences(tmp_path):
    page = (ROOT / "docs/how-to/my_city.md").read_text(encoding="utf-8")
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/ours.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1])
    grid = check_settings(compose(["+experiment=ours", TOWN[1]], tmp_path)).grid
    assert (grid.values("wanted"), grid.values("subsidy")) == ((0.3,), (0, 3))
    assert grid.fixed["turnover"] == 0.5


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "town.zarr"
    execute(compose([*QUICK, f"output={path}"]))
    return path


@pytest.mark.slow
def test_the_tables_hold_what_the_runs_gave(town):
    data = analysis.open_store(town, lazy=False).load()
    study, subsidised, free = Results(data).study, slice(2, None, 4), slice(0, None, 4)
    table = study.table().set_index("")

    def ends(name):
        cell = table.loc[name, SUBSIDY].replace("%", "e-2").split(" to ")
        return pytest.approx([float(cell[0]), float(cell[-1])], abs=0.0051)

    def span(values):
        return [values.min(), values.max()]

    means = data.mean("seed")
    indices = analysis.segregation(data, history=True).group_dissimilarity.mean("seed").values
    utility = means.group_utility.sel(group="newcomers").values
    assert span(indices[subsidised, -1]) == ends("dissimilarity at the end")
    assert span(utility[subsidised] - utility[free]) == ends("gain, newcomers")
    assert span(means.group_received.values[subsidised, 0]) == ends("received by locals")
    assert span(means.relocated.values[subsidised]) == ends("share who must move")
    drift = indices[free, -1] - indices[free, 0]
    np.testing.assert_allclose(study.drift, drift)
    assert 0 < study.fits.sum() < 5
    assert (study.fit_table()["near the census?"] == "yes").tolist() == list(abs(drift) <= 0.1)


@pytest.mark.slow
def test_the_terminal_and_the_page_open_with_today(town):
    summary = terminal.summarize(Results(analysis.open_store(town, lazy=False)))
    assert summary.startswith("Today the dissimilarity of the city's groups is 0.18. Under all 5")
    assert main([str(town)]) == 0
    folder = town.with_name("town-report")
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[0] == "What each policy does"
    assert "thought experiment" in page
    assert [len(pd.read_csv(folder / f"{name}.csv")) for name in ("study", "study_groups")] == [
        20,
        40,
    ]


@pytest.mark.slow
def test_swept_taxes_and_assumptions_join_the_study_and_keep_their_files(here):
    swept = ["model.alpha=[0,0.5]", "model.turnover=[0.5,1]", "points=[{wanted:0.3},{wanted:0.6}]"]
    execute(compose([*QUICK, *swept, "model.subsidy=0", "model.quota=null", "output=s.zarr"]))
    assert main(["s.zarr"]) == 0
    rows = pd.read_csv("s-report/study.csv")
    assert (len(rows), rows.case.nunique()) == (8, 4)
    assert (here / "s-report/critical_alpha.csv").exists()


def made_up(mixing, gain, drift=(0, 0.3), error=0.001):
    """Two preferences and one policy, which lowers the dissimilarity by `mixing`."""
    rows = pd.DataFrame({"case": ["a", "b"] * 2, "words": ["no policy"] * 2 + [QUOTA] * 2})
    rows = rows.assign(seeds=10, dissimilarity_at_start=0.5, drift=[*drift] * 2)
    rows = rows.assign(mixing=[0, 0, *mixing], mixing_se=error)
    rows = rows.assign(dissimilarity=0.5 + rows.drift - rows.mixing)
    by_group = rows.assign(group="old", group_gain=[0, 0, *gain], group_gain_se=error)
    return " ".join(paragraphs(Study(rows, by_group, "preferences")))


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (([0.4, 0.4], [0, 0.1]), ["more mixed than today", "no group clearly loses"]),
        (
            ([0.2, 0.2], [-0.1, -0.3]),
            [
                "not always than today",
                "“old” loses",
                "0.30 of utility with a quota of 0.05. Under the preferences that fit",
                "the greatest loss is 0.10.",
            ],
        ),
        (([0.2, 0.2], [0, -0.3]), ["0.30 of utility with a quota of 0.05, though"]),
        (([0.2, 0.2], [-0.3, -0.1]), ["0.30 of utility with a quota of 0.05. Also"]),
        (
            ([0.2, -0.1], [0.1, -0.1]),
            ["No conclusion", "1 of the 2 preferences, and further apart"],
        ),
        (([0.2, 0.2], [0, 0], (0, 0), 0.2), ["makes no clear difference", "census under both"]),
        (([-0.1, -0.1], [0, 0], (-0.2, 0.2)), ["further apart than with no policy", "none may"]),
    ],
)
def test_a_conclusion_must_hold_under_every_preference(study, words):
    text = made_up(*study)
    assert [word for word in words if word not in text] == []
