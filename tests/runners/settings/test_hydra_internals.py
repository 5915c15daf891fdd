"""Hydra's state is global, and a sweep must leave it as it was."""

import sys
from concurrent.futures import ThreadPoolExecutor

import hydra
import pytest
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer

from runners import run_sweep
from runners.settings.hydra_internals import hydra_of_our_own, parse_value
from tests.commands import TINY
from tests.runners.settings.test_compose import INPUTS


def test_the_libraries_still_keep_their_state_where_we_look_for_it():
    """If this fails after an upgrade, see runners/settings/hydra_internals.py."""
    with hydra_of_our_own():
        OmegaConf.register_new_resolver("passing", int)
        hydra.initialize_config_dir(str(INPUTS), job_name="passing", version_base="1.3")
        assert "passing" in BaseContainer._resolvers
        assert {GlobalHydra, JobRuntime, VersionBase} <= set(Singleton._instances)
    assert not OmegaConf.has_resolver("passing")
    assert not GlobalHydra.instance().is_initialized()
    assert JobRuntime().get("name") != "passing"
    assert parse_value("sort(range(3))", lambda stop: [stop, 1]) == [1, 3]


@pytest.mark.slow
def test_a_hydra_program_passes_its_lists_and_keeps_its_state(here, client, monkeypatch):
    model = TINY | {"alpha": "${span:0,0.2,0.1}", "policy": ["static"], "density": "${rho}"}
    monkeypatch.setitem(ConfigStore.instance().repo, "config.yaml", None)
    ConfigStore.instance().store(name="config", node={"rho": [0.2, 0.4], "model": model})
    monkeypatch.setattr(
        "sys.argv",
        ["app", "hydra.job.name=mine", "hydra/job_logging=none", "hydra/hydra_logging=none"],
    )
    sizes = {}

    def state():
        names = HydraConfig.get().job.name, JobRuntime().get("name"), hydra.version.getbase()
        return *names, OmegaConf.has_resolver("span"), hydra.compose("config").rho

    @hydra.main(config_name="config", version_base="1.2")
    def program(cfg):
        before = state()
        sizes.update(run_sweep(model=cfg.model, seeds=1, client=client).utility.sizes)
        assert state() == before

    program()
    assert sizes == {"policy": 1, "density": 2, "alpha": 3, "seed": 1}


@pytest.mark.slow
def test_sweeps_from_several_threads_keep_to_their_own_settings(sweep):
    def state():
        return list(sys.path), dict(BaseContainer._resolvers), GlobalHydra().is_initialized()

    before, alphas = state(), [0.1, 0.2, 0.3, 0.4]
    with ThreadPoolExecutor(len(alphas)) as threads:
        stores = list(threads.map(lambda alpha: sweep(alpha=alpha, seeds=1), alphas))
    assert [(store.alpha.item(), store.done.item()) for store in stores] == [
        (alpha, True) for alpha in alphas
    ]
    assert state() == before
