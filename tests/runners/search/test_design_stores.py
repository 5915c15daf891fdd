"""A store that holds several searches for the cheapest tax, or other runs beside one."""

import pytest

from analysis import cheapest_tax, open_store
from analysis.figures import plot_design
from analysis.report import finding, main, page, terminal
from analysis.report.summary import design
from analysis.report.summary.results import Results
from runners.store.writer import Store
from tests.stores import command, fill, replay

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]


def search(output, target=0.5, **model):
    goal = {"search": True, "target": target, "max_runs": 124}
    settings = {"design": goal, "ranges": {"alpha": [0.2, 1]}, "record": "final"}
    return fill(output, seeds=1, settings=settings, **model)


def said(store):
    results = Results(open_store(store, lazy=False))
    return " ".join(finding.paragraphs(results)), terminal.summarize(results)


def test_separate_searches_are_compared_in_either_order():
    for policy in ("static", "threshold"):
        search(f"{policy}.zarr", policy=policy)
        search("grown.zarr", policy=[policy])
    assert command("merge", "static.zarr", "threshold.zarr", "--output", "one.zarr") == 0
    assert command("merge", "threshold.zarr", "static.zarr", "--output", "other.zarr") == 0
    replay("one.zarr", "again.zarr")
    assert open_store("again.zarr").design == open_store("one.zarr").design

    alone = {p: cheapest_tax(open_store(f"{p}.zarr"))["cost"] for p in ("static", "threshold")}
    assert alone["threshold"] < alone["static"]
    for store in ("one.zarr", "other.zarr", "grown.zarr", "again.zarr"):
        assert cheapest_tax(open_store(store))["cost"].values.tolist() == list(alone.values())
        assert " is a threshold tax of " in said(store)[0]


def test_a_search_for_another_target_is_kept_but_not_mixed_in():
    search("s.zarr", policy=["static"])
    first = said("s.zarr")[0]
    search("s.zarr", target=0.6, policy=["threshold"])
    best = cheapest_tax(open_store("s.zarr"))
    assert (best.target, best.seeds.values.tolist()) == (0.6, [0, 100])
    assert all(
        "leaves out 1 of the store's 2 combinations" in " ".join(text.split())
        for text in said("s.zarr")
    )
    assert search("s.zarr", policy=["static"]).computed == 0
    assert said("s.zarr")[0].startswith(first)


def test_an_interrupted_search_does_not_pass_for_the_one_before(monkeypatch):
    search("s.zarr")
    with monkeypatch.context() as patched:
        patched.setattr(Store, "remember", lambda *_: None)
        search("s.zarr", density=[0.6])
    finding, summary = said("s.zarr")
    assert finding == design.UNFINISHED
    assert "The least tax bill found" not in summary
    with pytest.raises(ValueError, match="lost its values of density"):
        cheapest_tax(open_store("s.zarr").sel(density=0.6, drop=True))


def test_points_added_later_make_no_finding_of_lucky_candidates(monkeypatch):
    search("s.zarr")
    found = said("s.zarr")[0]
    assert found.startswith("The cheapest tax found that keeps residents content is an aimed")
    settings = {"points": [{"alpha": 0.125, "density": 0.4}], "record": "final"}
    fill("s.zarr", seeds=3, settings=settings)
    finding, summary = said("s.zarr")
    assert finding == found.replace("content is", "content when the city is 30% full is")
    table = summary.partition("as means of 3 runs ± standard errors:\n")[2].partition("\n\n")[0]
    assert [line.split()[4:6] for line in table.splitlines()[1:]] == [["0.125", "0.4"]]
    stored = open_store("s.zarr")
    assert len(plot_design(stored).lines[0].get_xdata()) == stored.sizes["point"] - 1
    monkeypatch.setattr(page, "save", lambda *_: None)
    assert main(["s.zarr"]) == 0

    search("s.zarr", density=0.6)  # which the store allows, now that points set the density
    assert "when the city is 60% full" in said("s.zarr")[0]
