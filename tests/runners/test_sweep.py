"""How the command ends when a store is damaged."""

from runners.sweep import main
from tests.commands import QUICK
from tests.stores import fill


def test_a_damaged_store_is_a_failure_and_no_refusal(here, capsys):
    fill("s.zarr")
    next((here / "s.zarr/residents").glob("c*")).unlink()
    assert main([*QUICK, "seeds=3", "output=s.zarr"]) == 1
    assert "damaged" in capsys.readouterr().err


def test_damage_that_only_the_summary_meets_is_a_failure_too(here, capsys):
    fill("s.zarr")
    chunk = next((here / "s.zarr/mean_tax_bill").glob("c*"))
    chunk.write_bytes(chunk.read_bytes()[::-1])
    assert main([*QUICK, "seeds=2", "output=s.zarr"]) == 1
    assert "damaged" in capsys.readouterr().err
