import pytest

from tests.faults.held import GATE


@pytest.fixture
def hold(here):
    """While this file exists, workers stop halfway through the sweep HELD."""
    (here / "held.py").write_text(GATE, encoding="utf-8")
    (here / "hold").touch()
    return here / "hold"
