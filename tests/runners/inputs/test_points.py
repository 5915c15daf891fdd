"""Where points come from: files, lists and DataFrames."""

import json

import pandas as pd
import pytest

from runners.settings.checks import check_settings
from runners.settings.compose import compose
from schelling import SettingError
from tests.commands import ROOT

CLEAN = "policy,alpha,trials,tax_end\nstatic,0.25,1200,20\ndynamic,1,80,\n"
ROWS = (("static", 0.25, 1200, 20), ("dynamic", 1.0, 80, None))
MAPPINGS = [dict(zip(("policy", "alpha", "trials", "tax_end"), row, strict=True)) for row in ROWS]
DEFAULTS = compose()


def checked(**settings):
    merged = {
        key: DEFAULTS[key] | value if isinstance(DEFAULTS[key], dict) else value
        for key, value in settings.items()
    }
    return check_settings(DEFAULTS | merged)


def from_file(tmp_path, content):
    (tmp_path / "p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return checked(points=tmp_path / "p.csv")


def cauchy(x):
    return 1 / (1 + x * x)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace(";1;", ";1,000;"),
        CLEAN.replace(",", "\t").replace("0.25", "25%").replace("1200", "1,200"),
        CLEAN.replace("0.25", '"0,25"').replace("20\n", "20.0\r\n"),
        *(CLEAN.replace("80,", f"80,{null}") for null in ("null", "NA", "None", "nan")),
        CLEAN.replace("alpha", "Model.Alpha").replace("tax_end", "Tax end"),
        "Alpha\n\n" + CLEAN.replace("\n", "\nrule,share,moves,step\n", 1) + "\nSource: our notes",
        "# " + CLEAN.replace("\nd", "\n# static,0.5,10,\nd"),
        "# alpha,policy,trials,tax_end,density\n" + CLEAN,
        '"",label,' + CLEAN.replace("\ns", "\n1,Total,s").replace("\nd", "\n2,Sum,d"),
    ],
    ids=lambda _: "",
)
def test_a_file_gives_the_same_points_however_it_was_saved(tmp_path, content):
    assert from_file(tmp_path, content).grid.points.rows == ROWS


@pytest.mark.parametrize(
    "source",
    [MAPPINGS, pd.DataFrame(MAPPINGS), pd.DataFrame(MAPPINGS).convert_dtypes().set_index("alpha")],
    ids=["list", "frame", "indexed frame"],
)
def test_a_list_or_a_frame_gives_them_too(source):
    settings = check_settings(compose(values={"points": source, "model": {"density": [0.2, 0.3]}}))
    assert settings.grid.points.rows == ROWS
    assert settings.grid.sizes == {"point": 2, "density": 2, "seed": 10}
    assert json.loads(json.dumps(settings.resolved))["points"] in (MAPPINGS, "given from Python")


def test_a_point_overrides_a_fixed_value_and_takes_it_where_it_has_none():
    typed = ["model.alpha=0.4", "points=[{alpha:0.2},{density:0.5},{alpha:0.2}]"]
    points = check_settings(compose(typed)).grid.points
    assert (points.rows, points.given.tolist()) == (((0.3, 0.2), (0.5, 0.4)), [0, 1, 0])


def test_a_file_may_name_a_function_and_no_row_is_a_total(tmp_path):
    name = f"{__name__}.cauchy"
    points = from_file(tmp_path, f"policy,blocks\n{name},2\n{name},3\n\nstatic,5").grid.points
    assert [(str(policy), blocks) for policy, blocks in points.rows] == [
        (name, 2),
        (name, 3),
        ("static", 5),
    ]


def test_a_commented_point_is_skipped_with_a_notice():
    settings = checked(points=ROOT / "tests/runners/inputs/files/commented_point.csv")
    assert settings.grid.points.rows == (("static", 0.1), ("dynamic", 0.3))
    assert "skipped row 3, as a comment" in settings.notices[0]


def test_given_points_stand_in_for_the_file_and_the_sample():
    points = checked(points=MAPPINGS).grid.points
    for source in (["points=gone.csv"], ["sample.method=latin", "ranges.alpha=[0,1]"]):
        assert check_settings(compose(source), None, points).grid.points is points


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "2.5"), "row 2: alpha=2.5 is not allowed"),
        (CLEAN.replace("0.25", ""), "row 2: alpha=''"),
        (CLEAN.replace("80", "80.5"), "row 3: trials=80.5"),
        (CLEAN.replace("1200", "1.200"), "row 2: trials '1.200' is ambiguous"),
        ("temperature;alpha\n1,200;0,5", "row 2: temperature '1,200' is ambiguous"),
        ("trials;alpha\n1,200;0,5", "row 2: trials '1,200' is ambiguous beside '0,5'"),
        ("temperature\talpha\n1.200\t0,5", "row 2: temperature '1.200' is ambiguous"),
        ("label,alpha\nBaseline,pending\nHigh,0.5", "row 2: alpha='pending'"),
        ("label,alpha\nLow,0.1\nHigh tax in the first years,", "row 3: alpha=''"),
        (CLEAN.replace("0.25", "0,25"), "row 2 has more cells"),
        (CLEAN.replace("0.25,1200,20", "share,moves,step"), "row 2: alpha='share'"),
        (CLEAN + "\nSource: us,0.5,,", "row 5: policy="),
        (CLEAN + "statc,,,", "Did you mean static"),
        (CLEAN.replace("alpha", "alhpa"), "Did you mean alpha"),
        ("densty\n0.2", "Did you mean density"),
        (CLEAN.replace("alpha", "rho"), "'rho' is not a parameter"),
        (CLEAN.replace("trials", "seed"), "Use the setting seeds"),
        (CLEAN.replace("trials", "alpha"), "two columns are named alpha"),
        ('tax_end\n5\n""\n7', "row 3 is empty"),
        ("density\n0.1\n0.1\n\n1e-5\n0.3\n0.4", "row 5: model.density=1e-05 puts 0 residents"),
        ("0.1,0.2", "no header row"),
        ("alpha\n", "no rows"),
        ("alpha\n" + "0\n" * 201_000, "the limit is 200,000"),
    ],
    ids=lambda _: "",
)
def test_a_bad_file_is_refused_with_its_row(tmp_path, content, message):
    with pytest.raises(SettingError, match=message):
        from_file(tmp_path, content)


SOBOL = {"sample": {"method": "sobol"}}
DESIGN = {"design": {"search": True}}
ALPHA = {"ranges": {"alpha": [0, 1]}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"points": []}, "0 points"),
        ({"points": {"alpha": [0, 1]}}, "a list of mappings"),
        ({"points": [{"alpha": 0}, {"alpha": [0, 1]}]}, "row 2: alpha"),
        ({"points": MAPPINGS, "model": {"alpha": [0, 1]}}, "model.alpha is swept"),
        (ALPHA, "would have no effect"),
        (SOBOL, "needs ranges"),
        (SOBOL | ALPHA | {"points": MAPPINGS}, "both choose the points"),
        (SOBOL | ALPHA | DESIGN, "both choose the points"),
        (DESIGN | ALPHA | {"boundary": {"search": True}}, "one at a time"),
        (DESIGN | ALPHA | {"model": {"alpha": [0, 1]}}, "ranges.alpha=null"),
        (DESIGN | {"ranges": {"density": [1e-5, 0.5]}}, "reach a model that cannot run"),
        (SOBOL | {"ranges": {"alhpa": [0, 1]}}, "Did you mean alpha"),
        (SOBOL | {"ranges": {"policy": [0, 1]}}, "numeric parameter"),
        (SOBOL | {"ranges": {"alpha": [0, 2]}}, "the end=2"),
        (SOBOL | {"ranges": {"alpha": [1, 0]}}, "low must be below high"),
        (SOBOL | {"ranges": {"alpha": [0, 0.5, 1]}}, "or .low, high, log."),
        (SOBOL | {"ranges": {"alpha": [0, 1, "log"]}}, "start above 0"),
        (SOBOL | {"ranges": {"blocks": [1.5, 4]}}, "whole number"),
        (ALPHA | {"sample": {"method": "saltelli", "size": 100}}, "such as 128"),
    ],
    ids=lambda _: "",
)
def test_settings_that_make_no_sense_together_are_refused(settings, message):
    with pytest.raises(SettingError, match=message):
        checked(**settings)
