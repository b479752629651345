"""The compiled walk down the computational sequence. It holds no interpreter lock, so runs share cores."""

import numpy as np

from dwsm.model.network import CHANNEL, OVERLAND
from dwsm.processes import kinematic_wave, level_pool
from dwsm.simulation.hydraulics import Hydraulics
from dwsm.simulation.losses import Losses, excess_of
from dwsm.simulation.rainfall import Rainfall, rain_on
from gis_data.compiled import kernel

# The rows of a tally, which has a column a segment. Volumes are in m3.
RAIN, LOST, STORED, VOLUME, LARGEST, PEAK_STEP, HIGHEST_STORAGE, STILL_RISING = range(8)
TALLY_ROWS = 8


@kernel
def walk(
    order: np.ndarray,
    hydraulics: Hydraulics,
    rainfall: Rainfall,
    losses: Losses,
    step: float,
    kept_row: np.ndarray,
    kept: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Route the segments in `order`. A hydrograph is the volume of each step.

    One that has a row in `kept` is stored there, and read from there by a later walk. Any other is
    freed once the segment below has used it. Inflows are always added in the network's own order,
    so results are the same to the last bit however the sequence is divided among walks.
    """
    steps, nothing = kept.shape[1], np.zeros(0)
    no_cells = nothing.size  # a literal 0 would have Numba compile the routing a second time
    waiting = [nothing for _ in range(kept_row.size)]
    for index in order:
        top, side = np.zeros(steps), np.zeros(steps)
        for place in range(hydraulics.upstream_starts[index], hydraulics.upstream_starts[index + 1]):
            source = hydraulics.upstream[place]
            flow = kept[kept_row[source]] if kept_row[source] >= 0 else waiting[source]
            total = side if hydraulics.kinds[source] == OVERLAND else top
            for now in range(steps):
                total[now] += flow[now]
            waiting[source] = nothing
        outflow, _, _ = route_segment(index, top, side, hydraulics, rainfall, losses, step, no_cells, tally)
        if kept_row[index] < 0:
            waiting[index] = outflow
        else:
            for now in range(steps):
                kept[kept_row[index], now] = outflow[now]


@kernel
def route_segment(
    index: int,
    top: np.ndarray,
    side: np.ndarray,
    hydraulics: Hydraulics,
    rainfall: Rainfall,
    losses: Losses,
    step: float,
    cells: int,
    tally: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Route what comes from channels and lakes (`top`) and from overlands (`side`), and tally it.

    Returns the outflow, the volume that has passed each station between `cells`, and the lateral inflow.
    """
    kind, area = hydraulics.kinds[index], hydraulics.areas[index]
    length, alpha, m = hydraulics.lengths[index], hydraulics.alphas[index], hydraulics.exponents[index]
    rain = rain_on(index, rainfall)
    tally[RAIN, index] = rain.sum() * area
    if kind == OVERLAND:
        excess, lost, _ = excess_of(index, rain, step, losses)
        tally[LOST, index] = lost * area
        side = excess * area
    if kind in (OVERLAND, CHANNEL):
        outflow, tally[STORED, index], stations = kinematic_wave.route(
            top, side, length, alpha, m, step, cells
        )
    else:
        rating = slice(hydraulics.rating_starts[index], hydraulics.rating_starts[index + 1])
        side = side + rain * area
        outflow, storage = level_pool.route(
            top + side, hydraulics.storages[rating], hydraulics.discharges[rating], step
        )
        stations = np.zeros((outflow.size, 2))  # a pool is one cell
        entered = left = 0.0
        for now in range(outflow.size):
            entered, left = entered + top[now], left + outflow[now]
            stations[now, 0], stations[now, 1] = entered, left
        tally[STORED, index], tally[HIGHEST_STORAGE, index] = storage[-1], storage.max()
        tally[STILL_RISING, index] = outflow.size > 1 and outflow[-1] > outflow[-2] * (1 + 1e-9)
    volume, peak = 0.0, 0
    for now in range(outflow.size):
        volume += outflow[now]
        if outflow[now] > outflow[peak]:
            peak = now
    tally[VOLUME, index], tally[LARGEST, index], tally[PEAK_STEP, index] = volume, outflow[peak], peak
    return outflow, stations, side
