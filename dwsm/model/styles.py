"""How QGIS draws the model's own layers: as outlines, so that the result maps show through them."""

from collections.abc import Mapping

import pandas as pd

from dwsm.model.schema import SCHEMA
from gis_data.qml import Label, fill, line, marker, single_style

WATER = "#1f6fb2"
LAKE = "#a6cee3"

_LOOKS = {
    "basin": (fill(None, "#222222", 0.7), None),
    "overlands": (fill(None, "#777777", 0.15), None),
    "channels": (line(WATER, 0.5), Label('"id"', 7, WATER)),
    "reservoirs": (fill(LAKE, WATER, 0.3), Label('coalesce("name", "id")', 8, WATER)),
    "raingages": (marker("#222222", "triangle", 3.2), Label('"raingage"')),
    "thiessen": (fill(None, "#555555", 0.3, dashed=True), None),
    "streamgages": (marker(WATER, "diamond", 3.6), Label('"name"')),
}


def model_styles(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    return {
        name: single_style(*look, _aliases(name))
        for name, look in _LOOKS.items()
        if "geometry" in tables.get(name, ())
    }


def _aliases(table: str) -> dict[str, str]:
    """Marks the fields of a segment whose editing has no effect on a run."""
    notes = {"derived": "derived", "record": "for information"}
    has_inputs = any(column.is_input for column in SCHEMA[table].values())
    return {
        name: f"{name} ({notes[column.role]})"
        for name, column in SCHEMA[table].items()
        if has_inputs and column.role in notes
    }
