"""The Manning's n that lets one plane stand for land with rills, swales and unmapped streams.

Sheet flow lasts some 90 m before it concentrates, so a plot's n is far too slow for a plane a
kilometre long, and a coarse division would peak lower than a fine one. The plane is given the n at
which it holds as much water, in steady rain, as the terrain that it replaces: sheet flow first, and
then every flow path that drains more than a hectare, as a small channel.
"""

import numpy as np

from delineation.perimeter_fit import bankfull, fit_perimeter, regional_section
from delineation.slopes import LEAST_CHANNEL_SLOPE, stream_slopes
from delineation.zones import Zones
from gis_data.units import MM_PER_HOUR

SHEET_FLOW_LENGTH_M = 90.0  # TR-55's limit of 300 feet
CONCENTRATION_AREA_M2 = 1e4
REFERENCE_EXCESS = 20 * MM_PER_HOUR
LOWLAND_CHANNEL_N = 0.05  # a winding natural stream with pools and weeds


def channel_n(slopes: np.ndarray, drainage_areas: np.ndarray, region: str) -> np.ndarray:
    """Jarrett's (1984) n for steep streams, at the bankfull depth; a fixed n would make them
    supercritical."""
    radii = np.maximum(bankfull(drainage_areas, region)[1], 0.15)  # the smallest that he measured
    return np.maximum(LOWLAND_CHANNEL_N, 0.32 * slopes**0.38 * radii**-0.16)


def concentrated_flow_times(zones: Zones, region: str, given_n: float | None) -> np.ndarray:
    """The mean time that each zone's runoff spends in concentrated flow: water held over water passing."""
    basin = zones.basin
    cell_area = basin.grid.cell_area
    concentrated = basin.upstream_cells >= max(2, CONCENTRATION_AREA_M2 / cell_area)
    concentrated[zones.on_channel] = False
    members = np.flatnonzero(concentrated)
    if not members.size:
        return np.zeros(zones.count)
    areas = basin.upstream_cells[members] * cell_area
    slopes = np.maximum(stream_slopes(basin, members), LEAST_CHANNEL_SLOPE)

    sizes = np.geomspace(areas.min(), areas.max() * 1.01, 8)
    fits = [fit_perimeter([regional_section(size, region)]) for size in sizes]
    a, b = (
        np.interp(np.log(areas), np.log(sizes), values)
        for values in zip(*[(fit.a, fit.b) for fit in fits], strict=True)
    )
    alpha = np.sqrt(slopes) / ((given_n or channel_n(slopes, areas, region)) * a ** (2 / 3))
    held = (REFERENCE_EXCESS * areas / alpha) ** (3 / (5 - 2 * b)) * basin.steps[members]
    return np.bincount(zones.of_member[members], held, zones.count) / (
        REFERENCE_EXCESS * np.maximum(zones.areas, 1e-9)
    )


def roughness_factors(
    sheet_flow_n: np.ndarray, slopes: np.ndarray, lengths: np.ndarray, concentrated: np.ndarray
) -> np.ndarray:
    """What the sheet-flow n is multiplied by. It is 1 for a short plane with no concentrated flow."""

    def plane_time(length: np.ndarray) -> np.ndarray:
        return 5 / 8 * (sheet_flow_n * length / np.sqrt(slopes)) ** 0.6 * REFERENCE_EXCESS**-0.4

    return ((plane_time(np.minimum(lengths, SHEET_FLOW_LENGTH_M)) + concentrated) / plane_time(lengths)) ** (
        5 / 3
    )
