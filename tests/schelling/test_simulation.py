import hashlib
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from schelling import City, Model, SettingError, simulate
from schelling.cost import COSTS
from schelling.engines import STREAMS
from schelling.model import PARAMETERS
from schelling.simulation import simulate_batch

SMALL = Model(blocks=6, capacity=20, trials=1500, steps=4, temperature=0.05)
engines = pytest.mark.parametrize("engine", STREAMS)
shares = st.sampled_from([0, 1e-300, 1e-9, 1 - 1e-15, 1]) | st.floats(0, 1)


@st.composite
def models(draw):
    sizes = st.integers(1, 30) | st.sampled_from([255, 256, 301])
    capacities = draw(st.lists(sizes, min_size=1, max_size=7).filter(lambda drawn: sum(drawn) > 1))
    cells = sum(capacities)
    residents = draw(st.sampled_from([1, cells - 1]) | st.integers(1, cells - 1))
    return Model(
        city=City(tuple(capacities)),
        density=residents / cells,
        groups=draw(st.just(1) | st.integers(1, min(20, residents))),
        policy=draw(st.sampled_from(["static", "dynamic", "triangle", "threshold"])),
        alpha=draw(shares),
        alpha_average=draw(st.sampled_from(["blocks", "densities", "residents"])),
        alpha_center=draw(st.just(0.5) | shares),
        alpha_levels=draw(st.none() | st.integers(2, 12)),
        altruists=draw(shares),
        utility_shape=draw(st.sampled_from(["quadratic", "tent", "step"])),
        utility_of=draw(st.sampled_from(["density", "share"])),
        wanted=draw(st.just(0.5) | shares.filter(bool)),
        first_wanted=draw(st.none() | shares.filter(bool)),
        utility_full=draw(shares),
        move_rate=draw(st.floats(1e-6, 1)),
        temperature=draw(st.sampled_from([0, 5e-324, 1e-12, 0.01, 1, 1e308])),
        trials=draw(st.integers(1, 100)),
        steps=draw(st.integers(0, 3)),
        tax_start=draw(st.just(0) | st.integers(0, 4)),
        tax_end=draw(st.none() | st.integers(0, 4)),
    )


@engines
@settings(max_examples=150)
@given(model=models(), seed=st.integers(0, 2**63 - 1))
@example(model=replace(SMALL, blocks=3, capacity=70_001, density=0.99), seed=0)
@example(model=replace(SMALL, blocks=70_000, capacity=3, steps=1), seed=0)
@example(model=replace(SMALL, blocks=1, capacity=2, density=0.5), seed=0)
@example(model=replace(SMALL, capacity_spread=0.9), seed=0)
@example(model=replace(SMALL, blocks=4000, groups=20, altruists=0.5, steps=1), seed=0)
def test_every_valid_run_keeps_the_invariants(engine, model, seed):
    run = simulate(model, seed=seed, engine=engine)
    counts, alpha = run.residents_history, run.alpha_history[:-1]
    assert (counts.sum(axis=1) == model.population).all()
    assert ((counts >= 0) & (counts <= model.capacities)).all()
    assert ((run.utility_history >= 0) & (run.utility_history <= 1 + 1e-12)).all()
    assert run.utility == run.utility_history[-1]
    assert (run.residents == counts[-1]).all()
    if model.groups > 1:
        by_group = run.group_residents_history
        assert (by_group >= 0).all()
        assert (by_group.sum(axis=1) == model.group_sizes).all()
        assert (by_group.sum(axis=2) == counts).all()
        assert (by_group[-1] == run.group_residents).all()
        np.testing.assert_array_equal(run.group_alpha_history.mean(axis=2), run.alpha_history)
        counts = by_group.reshape(len(counts), -1)
        alpha = run.group_alpha_history.reshape(counts.shape)[:-1]
    assert ((alpha >= 0) & (alpha <= 1)).all()
    assert np.isnan(run.alpha_history[-1]).all()
    taxed = np.isin(np.arange(model.duration), model.taxed_steps)
    assert not alpha[~taxed].any()
    if model.policy == "threshold":
        whole = (
            run.residents_history[:-1].clip(1) if model.utility_of == "share" else model.capacities
        )
        above = counts[:-1] / whole.repeat(model.groups, axis=-1) > model.alpha_center - 1e-12
        assert (alpha == model.alpha * above)[taxed].all()
    elif model.alpha_average != "densities" and taxed.any():
        weights = counts[:-1][taxed] if model.alpha_average == "residents" else None
        spent = np.average(alpha[taxed], axis=1, weights=weights)
        assert (spent <= model.alpha + 2e-9).all()
        assert model.alpha_levels or spent == pytest.approx(model.alpha, abs=1e-9)


@engines
@pytest.mark.parametrize(
    "city",
    [
        SMALL,
        replace(SMALL, altruists=0.3, temperature=0),
        replace(SMALL, blocks=2000, move_rate=1),
        replace(SMALL, groups=3, density=0.8, altruists=0.2),
        replace(SMALL, blocks=1000, move_rate=1, groups=2),
    ],
    ids=["plain", "altruists", "large", "groups", "large, with groups"],
)
def test_a_run_is_the_same_alone_or_in_any_batch(engine, city):
    variants = [{"policy": "static"}, {}, {"alpha": 0.6}, {"alpha_levels": 3}, {"alpha": 0}]
    variants += [{"utility_shape": "tent"}, {"policy": "static", "alpha": 0}]
    variants += [{"alpha_average": "densities"}, {"policy": "triangle"}, {"alpha_center": 0.6}]
    variants += [{"tax_start": 1}, {"tax_end": 1}, {"policy": "threshold", "alpha": 1}]
    variants += [{"utility_of": "share"}, {"liking": 1}, {"liking": -1, "first_wanted": 0.2}]
    variants += [{"first_wanted": 0.3}, {"alpha": 0, "alpha_final": 1}]
    batch, seeds = (
        [replace(city, steps=2, trials=150, **variant) for variant in variants],
        [7, 2**63 - 1],
    )
    together = simulate_batch(batch, seeds, engine, "history")
    for row, seed in enumerate(seeds):
        for column, model in enumerate(batch):
            for name, alone in asdict(simulate(model, seed=seed, engine=engine)).items():
                in_batch = together[name][row, column] if name in together else None
                np.testing.assert_array_equal(in_batch, alone)
    final = simulate_batch(batch, seeds, engine, "final")
    by_group = ["group_residents", "group_utility"] if city.groups > 1 else []
    payments = ["mean_paid", "mean_received", *["group_paid", "group_received"] * (city.groups > 1)]
    moved = ["relocated", *["group_relocated"] * (city.groups > 1)]
    assert list(final) == ["utility", "residents", *COSTS, *by_group, *payments, *moved]
    for name, values in final.items():
        np.testing.assert_array_equal(values, together[name])


@pytest.mark.parametrize("lanes", [2, 3, 4, 5, 63, 64])
def test_any_number_of_runs_can_share_draws(lanes):
    batch = [replace(SMALL, policy="static", alpha=lane / 64) for lane in range(lanes)]
    together = simulate_batch(batch, [0, 1], "numba", "final")["residents"][1]
    assert together.tolist() == [simulate(model, seed=1).residents.tolist() for model in batch]


OTHER_VALUES = {
    int: lambda default: (default or 1) + 1,
    float: lambda default: (default or 0.9) * 0.75,
    "policy": "triangle",
    "alpha_average": "residents",
    "utility_shape": "quadratic",
    "city": City((20,) * 5),
    "utility_of": "share",
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_batch_never_takes_runs_that_differ_for_one(name):
    """Every declared parameter, a new one too, either gets a run of its own or is refused."""
    model = Model(blocks=6, capacity=20, steps=3, utility_shape="tent", groups=2, wanted=0.1)
    if name == "vacancy":
        model = replace(model, city=City((9, 9), (4, 5)))
    if name == "quota":
        model = replace(model, quota=0.1, turnover=1, move_rate=1, trials=1)
    numeric = PARAMETERS[name].domain.numeric
    value = OTHER_VALUES[numeric](getattr(model, name)) if numeric else OTHER_VALUES[name]
    pair = [model, replace(model, **{name: value})]
    if not PARAMETERS[name].shares_draws:
        with pytest.raises(ValueError, match=f"differ in {name} cannot share"):
            simulate_batch(pair, [0], "numba", "final")
        return
    together = simulate_batch(pair, [0], "numba", "final")["mean_tax_bill"][0].tolist()
    assert together == [simulate(model).mean_tax_bill for model in pair]
    assert together[0] != together[1]


@engines
def test_every_bit_of_a_seed_counts(engine):
    seeds = [1, 1 + 2**32, 1 + 2**62]
    runs = simulate_batch([SMALL], seeds, engine, "history")["residents_history"]
    assert len({run.tobytes() for run in runs}) == 3


@pytest.mark.parametrize(
    ("engine", "stream", "digest"), [("numba", 1, "24065b2a0516"), ("numpy", 1, "c80859ceb4b3")]
)
def test_a_seeds_result_changes_only_with_the_stream_number(engine, stream, digest):
    """If this fails on purpose, raise the engine's number in STREAMS and record the new digest."""
    counts = simulate(replace(SMALL, altruists=0.1), seed=3, engine=engine).residents_history
    assert STREAMS[engine] == stream
    assert hashlib.sha256(str(counts.tolist()).encode()).hexdigest()[:12] == digest


def test_a_users_function_gives_what_the_same_built_in_one_does():
    restated = replace(
        SMALL, policy=lambda x: np.exp(-0.5 * x * x), utility_shape=lambda r: 4 * r * (1 - r)
    )
    np.testing.assert_array_equal(simulate(restated).alpha_history, simulate(SMALL).alpha_history)


def test_a_city_starts_as_it_is_given():
    run = simulate(replace(SMALL, city=City((4, 9, 2), (0, 6, 2))))
    assert run.residents_history[0].tolist() == [0, 6, 2]


@pytest.mark.parametrize("argument", [{"seed": -1}, {"seed": 2**63}, {"engine": "c"}])
def test_bad_arguments_are_refused(argument):
    with pytest.raises(SettingError, match=next(iter(argument))):
        simulate(SMALL, **argument)
