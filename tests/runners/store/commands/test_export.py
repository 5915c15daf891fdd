"""What an export holds, where it goes, and what it may replace."""

import gzip
import io
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import analysis
from tests.commands import files, load, not_on_windows
from tests.promises.format1.stores import FOLDER
from tests.runners.store.test_growth import bump, points
from tests.stores import command, fill

COLUMNS_OF_1_1 = (
    "policy,density,alpha,move_rate,trials,steps,temperature,blocks,capacity,alpha_average,"
    "utility_shape,utility_full,alpha_center,altruists,capacity_spread,tax_start,seed,utility,"
    "mean_tax_bill,mean_alpha_faced,mean_alpha,occupied_blocks,largest_density,dissimilarity,settled"
)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    fill(folder / "s.zarr")
    assert command("export", folder / "s.zarr", "--output", folder / "runs.csv") == 0
    return folder


@pytest.fixture
def text(exported):
    return (exported / "runs.csv").read_bytes().decode()


@pytest.fixture
def export(exported, here):
    return lambda output: command("export", exported / "s.zarr", "--output", output)


@pytest.mark.windows
def test_a_dash_is_standard_output(export, text, here, capsys):
    assert export("-") == 0
    assert capsys.readouterr().out == text
    header, earlier = text.partition("\n")[0].split(","), COLUMNS_OF_1_1.split(",")
    assert [name for name in header if name in earlier] == earlier
    assert not list(here.iterdir())


@not_on_windows("no pipes with names, and links need a privilege")
def test_links_and_pipes_are_written_through(export, text, here):
    (here / "link.csv").symlink_to("target.csv")
    assert export("link.csv") == export("link.csv") == 0
    assert (here / "link.csv").is_symlink()
    assert (here / "target.csv").read_text(encoding="utf-8") == text

    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert export("pipe") == 0
    assert os.read(reader, 10**4).decode() == text
    assert (here / "pipe").is_fifo()
    os.close(reader)


@pytest.mark.windows
@pytest.mark.parametrize(
    ("name", "separator"), [("a.txt", ","), ("a.TSV", "\t"), ("a.csv.gz", ","), ("a.tsv.xz", "\t")]
)
def test_a_suffix_gives_its_format(export, text, here, name, separator):
    (here / name).write_bytes(text.encode())  # as release 1.1 wrote it
    assert export(name) == export(name) == 0
    pd.testing.assert_frame_equal(pd.read_csv(name, sep=separator), pd.read_csv(io.StringIO(text)))


@pytest.mark.parametrize("name", ["runs.xlsx", "runs.parquet", "runs.json.gz", "runs.csv.zip"])
def test_a_suffix_of_another_format_is_refused(export, here, capsys, name):
    assert export(name) == 2
    assert "End it in .csv or .tsv" in capsys.readouterr().err
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    "header",
    [
        COLUMNS_OF_1_1,
        COLUMNS_OF_1_1.replace("seed", "groups,seed")
        + ",group_dissimilarity,theil,worst_group_utility",
    ],
)
def test_an_older_export_is_replaced(export, text, here, header):
    (here / "runs.csv").write_bytes(header.encode() + b"\n")
    assert export("runs.csv") == 0
    assert (here / "runs.csv").read_bytes().decode() == text


EDITS = {
    "a column at the end": lambda text: text.replace("\n", ",note\n"),
    "a column in front": lambda text: "\n".join(f"note,{line}" for line in text.splitlines()),
    "a column with no heading": lambda text: text.rstrip() + ",odd one\n",
    "a second column of ours": lambda text: text.replace("\n", ",utility\n"),
    "another file": lambda text: "seed,utility\n0,1\n",
}


@pytest.mark.parametrize("edit", EDITS)
def test_only_an_export_with_our_own_columns_is_replaced(export, text, here, edit):
    edited = EDITS[edit](text).encode()
    for name, data in ("runs.csv", edited), ("runs.csv.gz", gzip.compress(edited)):
        (here / name).write_bytes(data)
        assert export(name) == 2
        assert (here / name).read_bytes() == data


def test_an_export_has_a_row_for_each_finished_run(here, small_chunks):
    formula = bump(1)
    formula.__name__, formula.__module__ = "=1+1", "__main__"
    fill(
        "s.zarr",
        seeds=[3, 2**63 - 1],
        tax_end=[2, None],
        policy=formula,
        **points((0.5, 12), (0.1, 7)),
    )
    fill("s.zarr", seeds=[4], tax_end=2, policy=formula, **points((0.1, 7)))
    assert command("export", "s.zarr", "--output", "runs.csv") == 0
    exact = dict.fromkeys(["utility", "mean_tax_bill", "dissimilarity"], float)  # pandas 2 rounds
    table, data = pd.read_csv("runs.csv", converters=exact), load("s.zarr")
    assert (len(table), table.seed.max(), set(table.policy)) == (9, 2**63 - 1, {"'=1+1"})
    for row in table.itertuples():
        run = data.sel(point=row.point, tax_end=row.tax_end, seed=row.seed)
        assert (row.alpha, row.density, row.utility) == (run.alpha, 0.3, run.utility)
        assert (row.mean_tax_bill, row.dissimilarity) == (
            run.mean_tax_bill,
            analysis.dissimilarity(run),
        )
    assert command("export", "s.zarr", "--output", "runs.csv") == 0
    (here / "mine.csv").write_bytes(b"mine")
    assert command("export", "s.zarr", "--output", "mine.csv") == 2


def test_an_export_of_format_1_takes_its_costs_from_the_histories(here):
    shutil.unpack_archive(FOLDER / "stores.zip", here)
    before = files(here / "city.zarr")
    assert command("export", "city.zarr", "--output", "runs.csv") == 0
    bills = analysis.tax_bill(load("city.zarr")).mean("time").values.ravel()
    np.testing.assert_allclose(pd.read_csv("runs.csv").mean_tax_bill, bills, rtol=1e-12)
    assert files(here / "city.zarr") == before
