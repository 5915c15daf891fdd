import pytest

import analysis
import schelling
from analysis.stats.theory import has_equilibrium, has_limit
from schelling import Model
from tests.analysis.stats.test_distributions import nan, same
from tests.commands import TINY
from tests.stores import fill


def test_theory_at_a_datasets_own_parameters(sweep):
    data = sweep(
        seeds=1,
        alpha=[0, 0.4],
        blocks=[3, 5],
        capacity_spread=0.4,
        altruists=[0, 0.5],
        temperature=[0, 0.1],
    )
    exact, limit = analysis.equilibrium(data), analysis.large_city_limit(data)
    model = Model(**TINY | {"blocks": 3}, policy="static", alpha=0.4, capacity_spread=0.4)
    solved = exact.sel(alpha=0.4, blocks=3, altruists=0, temperature=0.1)
    same(solved.utility, schelling.equilibrium(model).utility)
    same(solved.law.dropna("block"), schelling.equilibrium(model).law)
    assert exact.utility.count() == 4
    same(limit.sel(alpha=0).to_dataarray(), [[0.75, nan], [0.75, nan]])


@pytest.mark.parametrize("theory", [analysis.equilibrium, analysis.large_city_limit])
def test_theory_does_not_answer_for_a_tax_window(sweep, theory):
    data = sweep(seeds=1, tax_start=[0, 1], tax_end=[2, None])
    with pytest.warns(UserWarning, match="steady tax"):
        utility = theory(data).utility
    assert utility.count() == 1
    with pytest.raises(ValueError, match="lost its values of tax_start"):
        theory(data.isel(tax_start=1, tax_end=1, drop=True))
    released = data.isel(tax_start=0, tax_end=1, drop=True).drop_attrs()  # as if it had neither
    assert utility.isel(tax_start=0, tax_end=1) == theory(released).utility


@pytest.mark.parametrize("theory", [analysis.equilibrium, analysis.large_city_limit])
def test_theory_does_not_answer_for_shares_or_a_fading_tax(new_settings, theory):
    data = new_settings.sel(utility_shape="tent").isel(first_wanted=1)
    with pytest.warns(UserWarning, match="holds only for"):
        known = theory(data).utility.notnull()
    assert (known == ((data.utility_of == "density") & (data.alpha_final != 0.5))).all()


@pytest.fixture(scope="module")
def new_settings(sweep):
    axes = {"utility_of": ["density", "share"], "alpha_final": [0.2, 0.5, None]}
    axes |= {"utility_shape": ["step", "tent"], "first_wanted": [0.3, None]}
    return sweep(seeds=1, alpha=0.2, liking=1, settings={"record": "final"}, **axes).load()


def test_theory_follows_a_lone_groups_own_wishes(new_settings):
    data = new_settings.sel(utility_of="density", alpha_final=0.2)
    exact = analysis.equilibrium(data).utility
    with pytest.warns(UserWarning, match="the quadratic or the tent"):
        limit = analysis.large_city_limit(data).utility
    assert limit.count() == limit.sel(utility_shape="tent").isel(first_wanted=1).count() == 1
    assert (has_limit(data) == limit.notnull()).all()
    assert has_equilibrium(data).all()
    for shape in ("step", "tent"):
        for index, wanted in enumerate([0.3, 0.5]):
            model = Model(**TINY, policy="static", alpha=0.2, utility_shape=shape, wanted=wanted)
            solved = exact.sel(utility_shape=shape).isel(first_wanted=index)
            same(solved, schelling.equilibrium(model).utility)


def test_theory_along_vacancy(sweep):
    city = schelling.City(None, residents=[7, 2, 4])
    data = sweep(seeds=1, city=city, vacancy=[0.1, 0.5], policy="static", alpha=1)
    for vacancy in (0.1, 0.5):
        model = Model(**TINY, city=city, vacancy=vacancy, policy="static", alpha=1)
        exact, limit = (
            f(data).sel(vacancy=vacancy) for f in (analysis.equilibrium, analysis.large_city_limit)
        )
        same(exact.utility, schelling.equilibrium(model).utility)
        same(limit.occupied_density, schelling.large_city_density(model))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["moving_cost", "turnover", "subsidy", "quota", "nearby"])
def test_theory_does_not_answer_where_a_setting_breaks_the_law(store, name):
    fill(store, seeds=1, **{name: [getattr(Model(), name), 0.5]})
    data = analysis.open_store(store, lazy=False)
    for theory in (analysis.equilibrium, analysis.large_city_limit):
        with pytest.warns(UserWarning, match=f"runs with no {name}"):
            utility = theory(data).utility
        assert (utility.isnull() == (data[name] == 0.5)).all()
