import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schelling import Model
from schelling.policy import Policy
from tests.verification import cases, plain


def alpha(counts, budget, shape="dynamic", center=0.5, **policy):
    by_run = Policy(shape, **policy).alpha(
        np.array([[budget]]),
        np.array([[center]]),
        np.array([counts]),
        np.array([counts]) / 10,
        10,
        0,
    )
    return by_run[0]


def test_blocks_at_the_centre_share_a_budget_that_no_width_fits():
    assert alpha([5, 5, 4, 0], 0.2) == pytest.approx([0.4, 0.4, 0, 0])
    assert alpha([5, 5, 4, 0], 0.5).tolist() == [1, 1, 0, 0]
    assert alpha([5, 5, 4, 0], 0.3, levels=3).tolist() == [0.5, 0.5, 0, 0]
    assert alpha([3, 5, 4, 0], 0.1, center=0.1 * 3) == pytest.approx([0.4, 0, 0, 0])


def test_bands_spend_all_that_they_can_and_treat_mirrored_blocks_alike():
    assert alpha([4, 3, 2, 0], 0.5, levels=2).tolist() == [1, 1, 0, 0]
    assert alpha([3, 7, 0, 0], 0.25, levels=2).tolist() == [0, 0, 0, 0]


def test_a_bump_with_a_jump_underspends():
    box = Model(policy=lambda x: abs(x) <= 1).policy
    assert alpha([4, 3, 2, 0], 0.6, box).tolist() == [1, 1, 0, 0]


@given(
    counts=st.lists(st.integers(0, 10), min_size=1, max_size=8).filter(any),
    budget=st.integers(1, 99).map(lambda percent: percent / 100),
    shape=st.sampled_from(["dynamic", "triangle"]),
    average=st.sampled_from(["blocks", "densities", "residents"]),
    center=st.sampled_from([0, 0.3, 0.5, 0.55]),
    levels=st.sampled_from([None, 2, 3, 10]),
)
def test_alpha_matches_the_plain_reference(counts, budget, shape, average, center, levels):
    policy = {"average": average, "center": center, "levels": levels}
    bump = cases.gaussian if shape == "dynamic" else cases.triangle
    case = cases.Case({}, (10,) * len(counts), alpha=budget, bump=bump, size=10, **policy)
    expected = plain.cooperation(case, tuple(counts), 0)
    assert alpha(counts, budget, shape, **policy) == pytest.approx(expected, abs=1e-9)
