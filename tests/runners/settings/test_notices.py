"""Settings that have no effect, or that do not fit together."""

from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from runners import run_sweep
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from schelling import City, SettingError
from tests.runners.inputs.test_points import checked, from_file

TOWN = City(groups={"old": [5, 1], "young": [2, 7]})


def curve(x):
    return x


def whole_utility(own, others, group):
    return own - others


def rule(density, time):
    return density


def fails_at_a_third_of_others(own, others, group):
    return np.where(np.isclose(others, 1 / 3), np.nan, own)


@pytest.mark.parametrize(
    ("model", "notice", "cure"),
    [
        ({"utility_of": "share"}, "all blocks alike", {"groups": [1, 2]}),
        ({"liking": -1}, "liking has no effect with one group", {"city": TOWN, "vacancy": 0.1}),
        ({"first_liking": [None, 1]}, "first_liking has no effect", {"groups": 2}),
        (
            {"wanted": 0.3, "utility_shape": curve},
            "of your own",
            {"utility_shape": [curve, "step"]},
        ),
        ({"first_wanted": 0.3, "utility_shape": curve}, "of your own", {"utility_shape": "tent"}),
        (
            {"liking": 1, "groups": 2, "utility_shape": whole_utility},
            "liking has no effect with your own",
            {"utility_shape": curve},
        ),
        (
            {
                "utility_of": "share",
                "groups": 2,
                "utility_shape": whole_utility,
                "policy": "static",
            },
            "utility_of has no effect",
            {"policy": "dynamic"},
        ),
        ({"wanted": 0.3, "first_wanted": 0.4}, "takes its place", {"first_wanted": [0.4, None]}),
        ({"utility_full": 0.5}, "without model.utility_shape=tent", {"utility_shape": "tent"}),
        ({"alpha_final": 0, "tax_start": 39}, "alpha_final has no", {"tax_start": [38, 39]}),
        (
            {"alpha_center": 0.3, "policy": ["static", rule]},
            "alpha_center",
            {"policy": "threshold"},
        ),
        ({"alpha_levels": 3, "policy": ["static", "threshold"]}, "levels", {"policy": "triangle"}),
        ({"alpha_average": "residents", "policy": rule}, "alpha_average", {"policy": "dynamic"}),
        ({"subsidy": [0, 2]}, "default tax of 0.1 acts beside the subsidy", {"alpha": 0}),
        ({"quota": 0.1}, "default tax of 0.1 acts beside the quota", {"alpha": [0, 0.1]}),
        ({"quota": 0.1, "alpha": 0, "moving_cost": 0.1}, "only bars moves", {"turnover": [0, 1]}),
        ({"turnover": 0.005}, "rounds to 0", {"density": [0.3, 0.5]}),
        ({"subsidy": 1, "alpha": 0, "tax_end": 0}, "has a tax, a subsidy or", {"tax_end": 1}),
        ({"tax_start": 30, "tax_end": 10}, "No step is taxed", {"tax_end": [10, 31]}),
        ({"tax_start": 40}, "past the last of 40 steps", {"move_rate": [0.05, 0.1]}),
        ({"tax_end": 40}, "tax_end has no effect", {"steps": 41}),
        ({"city": City([9, 9], [1, 2]), "density": 0.9}, "city replaces", {"city": City([9, 9])}),
    ],
)
def test_a_setting_gets_a_notice_only_if_it_changes_no_run(model, notice, cure):
    assert [notice in given for given in checked(model=model).notices] == [True]
    assert checked(model=model | cure).notices == []


def test_a_subsidy_and_a_quota_are_aimed_by_what_residents_look_at():
    model = {"utility_of": "share", "alpha": 0, "subsidy": 1, "policy": "static"}
    assert "model.subsidy has no effect with one group" in checked(model=model).notices[0]
    assert checked(model=model | {"groups": 2, "utility_shape": whole_utility}).notices == []


def test_a_point_that_leaves_the_default_tax_beside_its_subsidy_gets_a_notice():
    [notice] = checked(points=[{"alpha": 0}, {"subsidy": 2}]).notices
    assert "default tax" in notice


@pytest.mark.parametrize(
    ("points", "overrides"),
    [
        ("[{alpha:0.1},{alpha:0.2}]", True),
        ("[{alpha:0.3},{density:0.2}]", False),
        ("[{alpha:0.3},{alpha:${model.alpha}}]", False),
        ("points.csv", True),
    ],
)
def test_a_typed_value_that_the_points_override_gets_a_notice(here, points, overrides):
    (here / "points.csv").write_text("alpha\n0.1\n0.2\n", encoding="utf-8")
    notice = "model.alpha=0.1 has no effect, since every point sets its own alpha."
    typed = compose([f"points={points}", "model.alpha=0.1"])
    from_python = compose([f"points={points}"], values={"model": {"alpha": 0.1}})
    for config in (typed, from_python):
        assert check_settings(config).notices == [notice] * overrides


def test_a_typed_default_that_a_range_overrides_gets_a_notice():
    config = compose(["sample.method=sobol", "ranges.alpha=[0,1]", "model.alpha=0.1"])
    assert "ranges.alpha overrides model.alpha=0.1" in check_settings(config).notices[0]


def test_points_may_be_negative_null_or_decimal(tmp_path):
    rows = from_file(
        tmp_path, "liking;first liking\n-0,5;null\n−1,250;-1E-1\n-25%;\n"
    ).grid.points.rows
    assert rows == ((-0.5, None), (-1.25, -0.1), (-0.25, None))
    assert checked(points=[{"liking": Decimal("-0.50")}]).grid.points.rows == ((-0.5,),)


@pytest.mark.parametrize(
    ("model", "name"), [({"city": TOWN}, "vacancy"), ({"start_density": 0.25}, "density")]
)
def test_a_search_needs_no_fixed_value_for_what_it_ranges(model, name):
    settings = checked(model=model, ranges={name: [0.1, 0.2]}, design={"search": True})
    assert (settings.grid.fixed[name], settings.notices) == (0.1, [])


def test_a_start_that_fits_the_least_and_greatest_blocks_may_not_fit_between():
    with pytest.raises(SettingError, match="has room for 75 residents"):
        checked(model={"capacity": [10, 11, 12, 20], "start_density": 0.3})


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"utility_shape": fails_at_a_third_of_others, "capacity": [8, 9]}, "is nan"),
        ({"utility_shape": curve, "capacity": 3000, "liking": [0, 1]}, "the limit is"),
    ],
)
def test_a_utility_that_would_fail_in_any_run_is_refused_at_once(model, message):
    with pytest.raises(SettingError, match=message):
        checked(model=model | {"groups": [1, 2]})


def test_an_asynchronous_client_is_refused():
    with pytest.raises(SettingError, match="asynchronous"):
        run_sweep(client=SimpleNamespace(asynchronous=True))
