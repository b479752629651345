"""--overwrite replaces a model, and nothing of the user's without a word."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import shapely

import dwsm
from tests.support.layers import AXIS, HALVES, build_valley, centre, write_features
from tests.support.models import fork

GAGE = [shapely.Point(centre(50, AXIS))]


def refused_and_unchanged(path, message, **options):
    before = Path(path).read_bytes()
    with pytest.raises(dwsm.DwsmError, match=message):
        build_valley(output=path, overwrite=True, **options)
    return Path(path).read_bytes() == before


def test_geopackage_that_is_not_a_model():
    write_features("farm.gpkg", HALVES, layer="basin", owner=["a", "b"])
    assert refused_and_unchanged("farm.gpkg", "farm.gpkg is not a dwsm model.*basin")
    with pytest.raises(dwsm.DwsmError, match="not a dwsm model"):
        fork().save("farm.gpkg", overwrite=True)


def test_input_that_the_model_would_replace():
    build_valley(output="creek.gpkg")
    write_features("creek.gpkg", GAGE, layer="streamgages", name=["weir"])
    assert refused_and_unchanged(
        "creek.gpkg", "streamgages is an input", streamgages="creek.gpkg:streamgages"
    )


def test_users_layer_that_differs_from_the_models_in_case_alone():
    build_valley(output="creek.gpkg")
    write_features("creek.gpkg", GAGE, layer="Raingages", name=["barn"])
    assert refused_and_unchanged("creek.gpkg", "layer of yours named Raingages")


def test_rebuild_names_the_columns_that_are_lost(recwarn):
    dwsm.run(build_valley(output="creek.gpkg"), "scs2:24h:4in").save()
    with closing(sqlite3.connect("creek.gpkg")) as connection, connection:
        connection.execute("ALTER TABLE overlands ADD COLUMN owner TEXT")
        connection.execute("ALTER TABLE runoff_potential_peak ADD COLUMN visited TEXT")
    dwsm.open_model("creek.gpkg").save("copy.gpkg")
    dwsm.open_model("copy.gpkg").save("copy.gpkg", overwrite=True)
    assert not [each for each in recwarn if "loses" in str(each.message)]
    with pytest.warns(dwsm.DwsmWarning, match="you added: overlands.owner, runoff_potential_peak.visited\\."):
        build_valley(output="creek.gpkg", overwrite=True)
