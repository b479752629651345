import json
import subprocess
from pathlib import Path

import pytest

import dwsm
from dwsm.reporting.map_layers import EROSION_MAP, MAPS, chemical_map
from tests.support.layers import AXIS, block, build_valley, write_features

QGIS_PYTHON = Path("/usr/bin/python3")
SCRIPT = Path(__file__).parents[2] / "support" / "in_qgis.py"


def test_qgis_opens_the_maps_styled_with_every_feature_drawn():
    if (
        not QGIS_PYTHON.exists()
        or subprocess.run([QGIS_PYTHON, "-c", "import qgis"], capture_output=True).returncode
    ):
        pytest.skip("QGIS is not installed")
    lakes = write_features("lakes.gpkg", [block(50, 58, AXIS - 3, AXIS + 3)], name=["Pond"])
    dwsm.run(
        build_valley(lakes=lakes, channel_area="10ha"), "scs2:24h:4in", sediment=True, chemicals="atrazine"
    ).save("model.gpkg")
    opened = subprocess.run([QGIS_PYTHON, SCRIPT, "model.gpkg"], capture_output=True, text=True, check=True)
    assert "Warning" not in opened.stderr
    maps = MAPS | {"erosion_potential": EROSION_MAP, "atrazine_potential": chemical_map("atrazine")}
    layers = json.loads(opened.stdout)
    assert set(layers) == {*maps, "overlands", "channels", "reservoirs", "basin"}
    assert all(
        layer["crs"] == "EPSG:32616" and all(colour for _, colour in layer["colours"])
        for layer in layers.values()
    )
    for name, spec in maps.items():
        assert layers[name]["labelled"]
        assert dict(layers[name]["colours"]) == dict(
            zip(("high", "moderate", "low"), spec.colours, strict=True)
        )
