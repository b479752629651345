"""The ranked maps: their tables, geometry and QGIS styles."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dwsm.model.model import Model
from dwsm.studies.ranking import POTENTIALS, rank_in_thirds
from gis_data import qml

# Each ramp darkens steadily, so it reads in greyscale and with any colour blindness (ColorBrewer).
ORANGES = ("#cc4c02", "#fe9929", "#fff7bc")
PURPLES = ("#6a51a3", "#bcbddc", "#f2f0f7")
TEALS = ("#02818a", "#7bccc4", "#f0f9e8")
BLUES = ("#08306b", "#2171b5", "#6baed6")
OUTLINES = ("#ffffff", "#555555", "#555555")
LINE_WIDTHS_MM = (1.5, 0.9, 0.45)


@dataclass(frozen=True)
class RankedMap:
    title: str
    of_overlands: bool
    measure: str
    other: str  # settles the segments on which storms disagree
    colours: tuple[str, str, str]


MAPS = {
    "runoff_potential_peak": RankedMap("unit-width peak flow", True, "unit_peak_m2s", "volume_m3", ORANGES),
    "runoff_potential_volume": RankedMap("runoff volume", True, "volume_m3", "unit_peak_m2s", PURPLES),
    "runoff_potential_depth": RankedMap("runoff depth", True, "runoff_mm", "unit_peak_m2s", TEALS),
    "channel_potential": RankedMap("peak flow", False, "peak_m3s", "volume_m3", BLUES),
}
_VALUES = ("unit_peak_m2s", "peak_m3s", "volume_m3", "runoff_mm")
_ALIASES = {
    "rank": "Rank (1 is highest)",
    "unit_peak_m2s": "Unit-width peak flow (m²/s), mean of storms",
    "peak_m3s": "Peak flow (m³/s), mean of storms",
    "volume_m3": "Runoff volume (m³), mean of storms",
    "runoff_mm": "Runoff depth (mm), mean of storms",
    "drainage_area_m2": "Drainage area (m²)",
    "storms_agree": "Every storm puts it in this third",
}


def ranked_maps(model: Model, segments: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One table a map, by rank; with geometry if the model has it. `segments` holds whole storms in turn."""
    count = model._network.ids.size
    areas = segments["drainage_area_m2"]
    segments = segments.assign(runoff_mm=(segments["volume_m3"] / areas.where(areas > 0) * 1e3).fillna(0))
    maps = {}
    for name, spec in MAPS.items():
        chosen = ((segments["kind"] == "overland") == spec.of_overlands).to_numpy()[:count]
        values = {column: segments[column].to_numpy().reshape(-1, count)[:, chosen] for column in _VALUES}
        own = segments.iloc[:count][chosen].reset_index(drop=True)
        ranking = rank_in_thirds(values[spec.measure], values[spec.other])
        shown = dict.fromkeys([spec.measure, *_VALUES[0 if spec.of_overlands else 1 :]])
        table = own[["id"] if spec.of_overlands else ["id", "kind"]].join(ranking[["rank", "potential"]])
        table = table.assign(**{column: values[column].mean(axis=0) for column in shown})
        table = table.assign(drainage_area_m2=own["drainage_area_m2"], storms_agree=ranking["storms_agree"])
        maps[name] = _with_geometry(table, model, spec.of_overlands).sort_values("rank", ignore_index=True)
    return maps


def map_styles() -> dict[str, str]:
    styles = {}
    for name, spec in MAPS.items():
        symbols = [
            qml.fill(colour, outline, 0.15) if spec.of_overlands else qml.line(colour, width)
            for colour, outline, width in zip(spec.colours, OUTLINES, LINE_WIDTHS_MM, strict=True)
        ]
        categories = [
            (level, f"{level.title()} {spec.title}", symbol)
            for level, symbol in zip(POTENTIALS, symbols, strict=True)
        ]
        label = qml.Label("""if("potential" = 'high', '#' || "rank", NULL)""", bold=True)
        styles[name] = qml.categorised_style("potential", categories, label, _ALIASES)
    return styles


def _with_geometry(table: pd.DataFrame, model: Model, of_overlands: bool) -> pd.DataFrame:
    sources = [
        model._tables[name] for name in (("overlands",) if of_overlands else ("channels", "reservoirs"))
    ]
    drawn = [source for source in sources if hasattr(source, "crs") and len(source)]
    if not drawn:
        return table
    import geopandas as gpd
    import shapely

    shapes = np.concatenate(
        [
            source.geometry.to_numpy() if hasattr(source, "crs") else np.full(len(source), None)
            for source in sources
        ]
    )
    if not of_overlands:  # a lake is drawn as its shore, since a layer holds one kind of shape
        lines = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
        shapes = np.array(
            [line and shapely.multilinestrings(shapely.get_parts(line)) for line in lines], dtype=object
        )
    return gpd.GeoDataFrame(table, geometry=shapes, crs=drawn[0].crs)
