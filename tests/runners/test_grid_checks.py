"""Groups in a sweep's settings."""

import pytest

from runners.execution.summary import conclude
from runners.execution.tally import Tally
from runners.sweep import main
from schelling import City, SettingError
from tests.runners.settings.test_compose import checked
from tests.stores import fill

TOWN = City((10, 10, 10), groups={"owners": (5, 1, 2), "renters": (1, 6, 2)})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model.groups=[1,2] model.group_share=[0.0001,0.5,null]", "every group needs a resident"),
        ("model.groups=[2,20] model.density=[0.004,0.3]", "every group needs a resident"),
        ("model.groups=[1,2,5] model.group_share=[0.5,0.996,null]", "every group needs a resident"),
        ("model.blocks=[25,1e5] model.groups=[1,20] record=final", "100,000 blocks × 20 groups"),
        ("points=[{blocks:1e5,groups:1},{blocks:9,groups:20}]", "100,000 blocks × 20 groups"),
        ("model.steps=3e6 model.groups=[1,2]", "25 blocks of 2 groups is past"),
        (
            "design.search=true model.groups=2 ranges.group_share=[0.0001,0.5]",
            "The ranges reach a model that cannot run",
        ),
        ("boundary.measure=thiel", "Did you mean theil?"),
        ("design.measure=mean_alpha", "one of utility, occupied_blocks"),
        ("boundary.measure=dissimilarity", "needs a boundary.threshold, a number in [0, 1]"),
        ("+experiment=design design.measure=largest_density", "needs a design.target"),
        ("boundary.measure=occupied_blocks boundary.threshold=26", "a number in [0, 25]"),
        ("design.measure=dissimilarity design.target=2", "a number in [0, 1]"),
        ("boundary.measure=theil boundary.threshold=0.2", "and these would have one"),
        ("boundary.measure=theil boundary.threshold=0.2 model.groups=[1,2]", "some of these"),
        ("boundary.measure=theil boundary.threshold=0.2 points=[{groups:1},{groups:2}]", "some of"),
        ("+experiment=design design.measure=theil design.target=0.2 ranges.groups=[1,3]", "some"),
    ],
)
def test_what_some_run_could_not_do_is_refused_before_any_run(here, capsys, arguments, message):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())


def test_a_citys_groups_replace_the_models_and_are_given_with_their_sizes(store, capsys):
    values = {"output": store, "report": False, "model": {"city": TOWN, "groups": 5}}
    settings = checked("boundary.measure=theil", "boundary.threshold=0.2", **values)
    assert settings.grid.groups == 2
    fill(store, seeds=1, city=TOWN)
    conclude(settings, Tally())
    assert "Its groups are owners (8), renters (9)." in capsys.readouterr().out
    for name, swept in {"groups": [2, 3], "group_share": [0.2, 0.4]}.items():
        with pytest.raises(SettingError, match=f"model.{name} is swept, but the city"):
            checked(model={"city": TOWN, name: swept})


def test_a_share_without_groups_gets_a_notice():
    [notice] = checked("model.group_share=0.2").notices
    assert "no effect with one group" in notice
    assert not checked("model.group_share=0.2", "model.groups=[1,2]").notices
