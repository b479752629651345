"""A model's columns as people name them."""

import pytest

import dwsm
from tests.support.commands import mentions
from tests.support.layers import write_text
from tests.support.models import fork


@pytest.mark.parametrize(("header", "typed"), [("Slope (ft/ft)", 0.02), ("Slope (ft/mi)", 105.6)])
def test_usual_headers_of_a_folder(header, typed):
    write_text(
        "creek/overlands.csv", f"id,drains_to,area_ha,{header},Manning's n,CN\n1,5,9,{typed},0.08,76\n"
    )
    write_text(
        "creek/channels.csv",
        "id,drains_to,length_m,Slope (m/m),n,perimeter_a,perimeter_b\n5,,300,0.01,0.04,3,0.5\n",
    )
    model = dwsm.open_model("creek")
    assert model.overlands.loc[0, ["slope", "manning_n", "curve_number"]].tolist() == pytest.approx(
        [0.02, 0.08, 76]
    )
    assert model.channels.loc[0, ["slope", "manning_n"]].tolist() == pytest.approx([0.01, 0.04])


def test_percent_typed_as_a_slope_is_pointed_out():
    assert mentions(fork(overlands={"slope": [0.5, 3, 2, 0.8]}).warnings, "id 2, id 3.", "slope_pct")


@pytest.mark.parametrize(
    ("table", "column", "meant"),
    [
        ("overlands", "length_ft", "length_m"),
        ("overlands", "width_ft", "width_m"),
        ("overlands", "Flow length (m)", "length_m"),
        ("reservoirs", "initial_elevation_ft", "initial_stage_m"),
        ("reservoirs", "surface_area_acres", "area_m2"),
    ],
)
def test_column_that_looks_like_an_input_and_is_not_used(table, column, meant):
    assert mentions(fork(**{table: {column: 2.0}}).warnings, f"{column!r} is not used", meant)


def test_users_own_columns_raise_no_warning():
    assert fork(overlands={"owner": "Lee", "fence_ft": 20, "cost": 5.0}).warnings == []
