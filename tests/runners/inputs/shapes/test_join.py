import json

import pandas as pd
import pytest

from runners import read_city
from runners.settings.checks import check_settings
from runners.settings.compose import compose
from schelling import SettingError
from tests.maps import ADJACENT, COLUMNS, NAMES, square, town

TABLE = town().drop(columns="geometry")
STATE = pd.concat([town()[::-1], town(at0=square(9))[:1].assign(GEOID="77")])[["GEOID", "geometry"]]


@pytest.mark.parametrize("boundaries", [STATE, STATE.set_index("GEOID")])
def test_shapes_are_joined_by_name_and_those_of_no_block_are_ignored(boundaries, capsys):
    city = read_city(TABLE, **COLUMNS, shapes=boundaries)
    assert (city.adjacent, city.shapes) == (ADJACENT, read_city(town(), **COLUMNS).shapes)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("names", [[f"1400000US{name}" for name in NAMES], range(1, 7)])
def test_a_census_prefix_or_a_lost_zero_is_matched_with_a_notice(names, capsys):
    city = read_city(TABLE.assign(GEOID=names), **COLUMNS, shapes=STATE)
    assert (city.names, city.adjacent) == (tuple(map(str, names)), ADJACENT)
    assert f"such as '{names[0]}' with '01'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "boundaries", "message"),
    [
        (NAMES, STATE[1:], r"no shape for 1 of 6 blocks \('06'\)"),
        ([f"E{name}" for name in NAMES], STATE, r"6 of 6 blocks \('E01'.*such as '06'"),
        (NAMES, STATE.replace({"GEOID": {"77": "02"}}), r"repeated.*\('02'\)"),
        (["1", *NAMES[1:]], STATE.replace({"GEOID": {"77": "001"}}), r"repeated.*\('1'\)"),
        (["2", *NAMES[1:]], STATE, r"repeated.*\('2'\)"),
        (NAMES, STATE.rename(columns={"GEOID": "code"}), "'code'.* Set shapes.name"),
        (NAMES, TABLE, "or a GeoDataFrame"),
    ],
    ids=lambda _: "",
)
def test_names_that_do_not_match_one_to_one_are_refused(names, boundaries, message):
    with pytest.raises(SettingError, match=message):
        read_city(TABLE.assign(GEOID=names), **COLUMNS, shapes=boundaries)


@pytest.mark.slow
def test_the_settings_take_a_file_or_a_frame(tmp_path):
    boundaries = STATE.rename(columns={"GEOID": "2020"})
    boundaries.to_file(file := tmp_path / "a, b.geojson")
    given = {"model": {"city": TABLE, "vacancy": 0.1}, "columns": COLUMNS}
    for config in (
        compose([f"shapes.file={file}", "shapes.name=2020"], None, given),
        compose([], None, given | {"shapes": {"file": boundaries, "name": 2020}}),
    ):
        settings = check_settings(config)
        assert settings.grid.fixed["city"].adjacent == ADJACENT
        assert json.dumps(settings.resolved["shapes"])


def test_shapes_need_a_table_with_names():
    with pytest.raises(SettingError, match="no table to join"):
        check_settings(compose(["shapes.file=town.shp"]))
    with pytest.raises(SettingError, match=r"set columns\.name"):
        read_city(TABLE, groups=["owners"], shapes=STATE)
    with pytest.raises(SettingError, match="which is not set"):
        read_city(TABLE, **COLUMNS, shapes_name="GEOID")
