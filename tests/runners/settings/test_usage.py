import sys

import pytest

from runners.settings.keys import SETTINGS
from runners.sweep import main
from schelling.model import PARAMETERS
from tests.commands import run
from tests.runners.settings.test_checks import EXPERIMENT, experiment


def test_help_explains_every_setting_and_experiment(tmp_path, capsys):
    experiment(tmp_path, EXPERIMENT)
    assert main(["--help", "--config-dir", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert all(f"{key}=" in text for key in [*SETTINGS, *(f"model.{name}" for name in PARAMETERS)])
    assert "Mine, à moi." in text
    assert "The paper's grid" in text


@pytest.mark.parametrize("argument", ["--help", "model.alpha=2", "output=/"])
def test_help_and_refusals_load_nothing_heavy(here, argument):
    code = "import sys; from runners.sweep import main; main(); print(*sys.modules)"
    loaded = run([sys.executable, "-c", code, argument]).stdout.splitlines()[-1].split()
    assert "runners.settings.keys" in loaded
    assert not {"numba", "dask", "distributed", "matplotlib"} & set(loaded)
