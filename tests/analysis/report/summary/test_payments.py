import numpy as np
import pytest

import analysis
from analysis.report.finding.effects import greatest_loss
from analysis.report.summary import notices
from analysis.report.summary.results import Results
from analysis.report.terminal import summarize
from schelling import City
from tests.promises.test_release_1_2 import NEW_IN_5
from tests.stores import fill

OWNERS, RENTERS = "בעלים", "שוכרים"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("payments") / "s.zarr"
    city = City((20, 20, 20), groups={OWNERS: (12, 2, 7), RENTERS: (1, 13, 2)})
    fill(path, city=city, blocks=25, capacity=100, alpha=0, subsidy=[0, 3], seeds=3, move_rate=1)
    return analysis.open_store(path, lazy=False)


def test_each_group_has_its_payments_its_moves_and_its_gain_over_no_policy(stored):
    rows = Results(stored).payments.rows
    assert list(rows)[:5] == ["subsidy", "group", "residents", "utility", "utility_se"]
    for name in ("paid", "received", "relocated"):
        runs = stored[f"group_{name}"]
        np.testing.assert_allclose(rows[name], runs.mean("seed").values.ravel())
        errors = runs.std("seed", ddof=1) / 3**0.5
        np.testing.assert_allclose(rows[f"{name}_se"], errors.values.ravel(), atol=1e-12)
    assert rows.received[2:].min() > 0
    np.testing.assert_allclose(rows.gain[2:], rows.utility[2:].values - rows.utility[:2])
    np.testing.assert_allclose(rows.relocated_without[2:], rows.relocated[:2])


def test_a_subsidised_run_is_never_called_untaxed(stored):
    said = summarize(Results(stored))
    assert "no tax" not in said
    assert sum(line.startswith("a subsidy of 3 ") for line in said.splitlines()) == 3
    assert "gains   pays   receives  moved" in said


def test_a_group_that_loses_much_by_a_policy_is_named_in_the_finding(stored):
    def with_loss(loss):
        is_loser = (stored.group == RENTERS) & (stored.subsidy == 3)
        return Results(stored.assign(group_utility=0 * stored.group_utility + 1 - loss * is_loser))

    said = f"At worst, the group “\u2068{RENTERS}\u2069” loses 0.66 of utility with a subsidy of 3."
    assert said in summarize(with_loss(0.66))
    numbered = with_loss(0.66).stored.assign_coords(group=[0, 1])
    assert greatest_loss(Results(numbered)).startswith("At worst, group 1 loses 0.66")
    assert not greatest_loss(with_loss(0.05))
    assert not greatest_loss(with_loss(-0.66))


def test_a_model_with_an_older_run_has_no_payments_and_the_report_says_why(stored):
    older = stored.assign({name: stored[name].where(stored.seed > 0) for name in NEW_IN_5})
    assert not any("before release 1.4" in text for text in notices.for_report(Results(stored)))
    for results in (Results(older), Results(stored.drop_vars(NEW_IN_5))):
        rows = results.payments.rows
        assert rows[["paid", "received", "relocated"]].isna().all(axis=None)
        assert rows.gain.notna().all()
        assert any("before release 1.4" in text for text in notices.for_report(results))


def test_there_is_no_table_where_nothing_is_known(stored):
    assert "Who gains" not in summarize(Results(stored.drop_vars(NEW_IN_5).sel(subsidy=[3])))


def test_a_name_that_runs_right_to_left_keeps_its_own_number(stored):
    mixing = Results(stored).mixing
    first, second = mixing.utilities.loc[0]
    assert mixing.utility_of_each(0) == (
        f"Mean utility ends at {first:.3f} for \u2068{OWNERS}\u2069 and {second:.3f} for "
        f"\u2068{RENTERS}\u2069."
    )
