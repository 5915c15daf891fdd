from dataclasses import replace

import numpy as np
import pytest

from schelling import City, Model, simulate
from schelling.cost import COSTS
from schelling.engines import STREAMS
from tests.verification.cases import skewed

SMALL = Model(blocks=12, capacity=20, trials=300, steps=9, temperature=0.05, alpha=0.3)
MODELS = [
    SMALL,
    replace(SMALL, policy="threshold", alpha_center=0.35, tax_start=2, tax_end=6, altruists=0.2),
    replace(SMALL, city=City((3, 30, 8, 8)), utility_shape=skewed, steps=4),
]


@pytest.mark.parametrize("engine", STREAMS)
@pytest.mark.parametrize("model", MODELS)
def test_the_costs_are_means_over_every_step(model, engine):
    run = simulate(model, engine=engine)
    n, alpha, cells = run.residents_history[:-1], run.alpha_history[:-1], model.capacities
    u = skewed if model.city else lambda rho: 4 * rho * (1 - rho)
    effect = abs((n - 1) * (u(n / cells) - u((n - 1) / cells)))
    resident_steps = model.population * model.duration
    assert run.mean_tax_bill == pytest.approx((n * alpha * effect).sum() / resident_steps, 1e-12)
    assert run.mean_alpha_faced == pytest.approx((n * alpha).sum() / resident_steps, 1e-12)
    assert run.mean_alpha == pytest.approx(alpha.mean(), 1e-12)


def test_a_run_with_no_steps_has_no_costs():
    run = simulate(replace(SMALL, steps=0))
    assert np.isnan([getattr(run, name) for name in COSTS]).all()
