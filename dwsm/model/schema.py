"""Every column of a model, once. Validation, units, QGIS's field names and the manual all read this."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from gis_data.units import UNITS, squash

FORMAT_VERSION = 1
SEGMENT_TABLES = ("overlands", "channels", "reservoirs")
MAX_SEGMENTS = 200_000

# A name's ending gives its unit, and any other unit of the same dimension may replace it.
_SUFFIXES = {
    "_mm_h": ("rate", "mm/h"),
    "_m3s": ("discharge", "m³/s"),
    "_m3": ("volume", "m³"),
    "_m2": ("area", "m²"),
    "_mm": ("length", "mm"),
    "_m": ("length", "m"),
    "_fraction": ("fraction", ""),
}


@dataclass(frozen=True)
class Column:
    """`required` and `optional` columns drive a run. `derived` ones are worked out at every load.
    `record` ones tell how the model was built, and editing them changes nothing."""

    name: str
    role: Literal["required", "optional", "derived", "record"]
    meaning: str
    low: float = -math.inf
    high: float = math.inf
    default: float = math.nan
    kind: Literal["number", "id", "text", "flag"] = "number"

    @property
    def is_input(self) -> bool:
        return self.role in ("required", "optional")

    @cached_property
    def _suffix(self) -> str:
        return next((suffix for suffix in _SUFFIXES if self.name.endswith(suffix)), "")

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self._suffix)

    @property
    def dimension(self) -> str | None:
        return "fraction" if self.name == "slope" else _SUFFIXES[self._suffix][0] if self._suffix else None

    @property
    def unit(self) -> str:
        return "m/m" if self.name == "slope" else _SUFFIXES[self._suffix][1] if self._suffix else ""

    @property
    def unit_size(self) -> float:
        """The size of its unit in SI."""
        return UNITS[_SUFFIXES[self._suffix][0]][squash(self._suffix)] if self._suffix else 1.0


_ID = Column("id", "required", "Unique among all overlands, channels and reservoirs", kind="id")
_DRAINS_TO = Column("drains_to", "required", "The channel or reservoir below; empty at the outlet", kind="id")
_SEQUENCE = Column("sequence", "derived", "Place in the order of computation", kind="id")
_DRAINAGE_AREA = Column("drainage_area_m2", "derived", "Area that drains through it")
_RAINGAGE = Column("raingage", "optional", "Its gage; if empty, the mix in raingage_shares", kind="text")
_FLOORED = Column(
    "slope_floored", "record", "The DEM showed too little fall, so a least slope is used", kind="flag"
)

_TABLES: dict[str, tuple[Column, ...]] = {
    "overlands": (
        _ID,
        _DRAINS_TO,
        Column("side", "record", "left or right, looking downstream; shore beside a lake", kind="text"),
        Column("area_m2", "required", "Area", 1e-6, 1e12),
        Column("slope", "required", "Mean slope of the ground", 1e-7, 10),
        Column("manning_n", "required", "Manning's n of the plane as a whole", 1e-4, 10),
        Column("curve_number", "required", "Runoff curve number for antecedent condition II", 1, 100),
        _RAINGAGE,
        Column("shore_length_m", "optional", "Width of an overland that drains to a reservoir", 1e-3, 1e7),
        Column("impervious_fraction", "optional", "Share that sheds all its rain", 0, 1, 0),
        Column("canopy_fraction", "optional", "Share of the pervious ground under a canopy", 0, 1, 0),
        Column("ground_cover_fraction", "optional", "Share under litter, grass, residue or stones", 0, 1, 0),
        Column("canopy_storage_mm", "optional", "Rain that the canopy holds, per area of canopy", 0, 100, 1),
        Column("ground_storage_mm", "optional", "Rain that ground cover holds, per area of cover", 0, 100, 1),
        Column("ks_mm_h", "optional", "Saturated hydraulic conductivity", 0, 1e5, 6.8),
        Column("capillary_drive_mm", "optional", "Capillary drive G", 0, 1e4, 200),
        Column("porosity", "optional", "Water content of saturated soil, by volume", 0.01, 0.95, 0.501),
        Column("field_capacity", "optional", "Water content at 33 kPa", 0, 0.95, 0.33),
        Column("wilting_point", "optional", "Water content at 1,500 kPa", 0, 0.95, 0.133),
        Column(
            "initial_water", "optional", "Water content before the storm; overrides --antecedent", 0, 0.95
        ),
        Column("sand_fraction", "optional", "Sand in the topsoil, by mass", 0, 1, 0.2),
        Column("clay_fraction", "optional", "Clay in the topsoil, by mass", 0, 1, 0.2),
        Column("organic_matter_fraction", "optional", "Organic matter in the topsoil, by mass", 0, 1, 0.02),
        Column("usle_k", "optional", "USLE erodibility, in US customary units", 0, 1, 0.38),
        Column(
            "sheet_flow_n",
            "optional",
            "n of the cover itself, which shields the soil from shear; by default manning_n",
            1e-4,
            10,
        ),
        Column(
            "raindrop_detachment", "optional", "ar of CR655 eq 20, in s/m; by default from usle_k", 0, 1e6
        ),
        Column(
            "flow_detachment",
            "optional",
            "Share of unmet capacity detached in 15 minutes; by default from usle_k",
            0,
            1e6,
        ),
        Column("width_m", "derived", "Width of the rectangle: the length of its channel"),
        Column("length_m", "derived", "Length of the rectangle: area over width"),
        _SEQUENCE,
        Column("cover", "record", "The cover with the largest share", kind="text"),
        Column("hydrologic_group", "record", "The soil group with the largest share", kind="text"),
        _FLOORED,
    ),
    "channels": (
        _ID,
        _DRAINS_TO,
        Column("length_m", "required", "Length", 1e-3, 1e7),
        Column("slope", "required", "Bed slope", 1e-7, 10),
        Column("manning_n", "required", "Manning's n", 1e-4, 10),
        Column("perimeter_a", "required", "a in P = a A^b, with P in m and A in m²", 1e-3, 1e4),
        Column("perimeter_b", "required", "b in P = a A^b", 0, 1),
        Column(
            "flow_detachment",
            "optional",
            "Share of unmet capacity scoured from the bed in 15 minutes",
            0,
            1e6,
            0,
        ),
        _DRAINAGE_AREA,
        _SEQUENCE,
        Column("section_source", "record", "surveyed, dem or regional", kind="text"),
        Column("section_r2", "record", "R² of the fit of log P to log A"),
        _FLOORED,
    ),
    "reservoirs": (
        _ID,
        _DRAINS_TO,
        Column("name", "record", "The lake's name", kind="text"),
        Column(
            "initial_stage_m",
            "optional",
            "Stage at the start; if empty, the highest with no outflow",
            -1e4,
            1e4,
        ),
        Column("area_m2", "optional", "Water surface that takes rain and is part of no overland", 0, 1e12, 0),
        _RAINGAGE,
        _DRAINAGE_AREA,
        _SEQUENCE,
        Column("rating_source", "record", "table or dem", kind="text"),
    ),
    "ratings": (
        Column("reservoir", "required", "The reservoir's id", kind="id"),
        Column("stage_m", "required", "Water level", -1e4, 1e4),
        Column("storage_m3", "required", "Volume held at that level", 0, 1e14),
        Column("discharge_m3s", "required", "Outflow at that level; 0 on the lowest row", 0, 1e7),
    ),
    "raingage_shares": (
        Column("id", "required", "The overland or reservoir", kind="id"),
        Column("raingage", "required", "The gage", kind="text"),
        Column("share", "required", "Share of the segment in that gage's Thiessen polygon", 0, 1),
    ),
    "raingages": (Column("raingage", "record", "The gage's name, as in rain files", kind="text"),),
    "thiessen": (Column("raingage", "record", "The gage nearest to this part of the basin", kind="text"),),
    "streamgages": (
        Column("name", "record", "The gage's name", kind="text"),
        Column("segment", "required", "The channel or reservoir whose outflow it measures", kind="id"),
        Column("moved_m", "record", "Distance from the point given to the channel"),
    ),
    "basin": (Column("area_m2", "record", "Area as delineated"),),
    "cross_sections": (
        Column("channel", "record", "The channel's id", kind="id"),
        Column("section", "record", "The section's name", kind="text"),
        Column("station_m", "record", "Distance across the channel"),
        Column("elevation_m", "record", "Height of the bed"),
    ),
    "land_shares": (
        Column("id", "record", "The overland", kind="id"),
        Column("cover", "record", "A land cover", kind="text"),
        Column("hydrologic_group", "record", "A soil group", kind="text"),
        Column("share", "record", "Share of the overland with that cover on that group"),
    ),
}

SCHEMA = {table: {column.name: column for column in columns} for table, columns in _TABLES.items()}


def columns_of(table: str, names: Iterable[str]) -> dict[str, Column]:
    """A table's columns, with one for each of `names` that gives a chemical in an overland's soil."""
    chemicals = [
        name for name in names if table == "overlands" and re.fullmatch(r"[a-z0-9_]+_mg_kg", str(name))
    ]
    return SCHEMA[table] | {
        name: Column(name, "optional", "A chemical in the topsoil", 0, 1e6) for name in chemicals
    }
