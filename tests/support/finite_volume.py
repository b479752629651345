"""An independent solver: explicit finite volumes on a fine grid, over a whole network at once.

It shares no code with dwsm. Segments exchange water at every one of its own short time steps, so it
also checks that dwsm loses nothing by passing volumes once a step.
"""

import numba
import numpy as np


def solve(model, storm, step, duration, spacing):
    """Each segment's mean discharge in each step, by id. `spacing` is the length of a channel's cells."""
    overlands, channels = model.overlands, model.channels
    ids = [*overlands["id"], *channels["id"]]
    widths = overlands["drains_to"].map(channels.set_index("id")["length_m"]).to_numpy(float)
    alphas = [
        *(np.sqrt(overlands["slope"]) / overlands["manning_n"]),
        *(np.sqrt(channels["slope"]) / channels["manning_n"] / channels["perimeter_a"] ** (2 / 3)),
    ]
    exponents = [5 / 3] * len(overlands) + list((5 - 2 * channels["perimeter_b"]) / 3)
    below = [
        ids.index(to) if to in ids else -1
        for to in [*overlands["drains_to"], *channels["drains_to"].fillna(-1)]
    ]
    rain = storm.to_frame()
    fallen = np.interp(
        np.arange(round(duration / step) + 1) * step / 3600, rain["time_h"], rain["cumulative_mm"]
    )
    retention = (25400 / overlands["curve_number"].to_numpy() - 254)[:, None]
    above = np.maximum(fallen - 0.2 * retention, 0)
    excess = np.diff(above**2 / (above + retention + 1e-30), axis=1) / 1e3 / step
    lengths = np.array([*(overlands["area_m2"] / widths), *channels["length_m"]])
    cells = np.array([100] * len(overlands) + list(np.ceil(channels["length_m"] / spacing)), dtype=int)
    flows = _march(
        lengths, np.array(alphas), np.array(exponents), widths, np.array(below), excess, step, cells
    )
    return dict(zip(ids, flows, strict=True))


@numba.njit(cache=True, fastmath=True)
def _rates(area, cells, lengths, alphas, exponents, widths, below, excess, change, leaving):
    """Second-order upwind fluxes with van Leer's limiter. Returns the longest stable time step."""
    ends = np.cumsum(cells)
    top, side = np.zeros(cells.size), np.zeros(cells.size)
    longest = 1e9
    for segment in range(cells.size):
        leaving[segment] = alphas[segment] * max(area[ends[segment] - 1], 0.0) ** exponents[segment]
        if segment < widths.size:
            side[segment] = excess[segment]
            side[below[segment]] += leaving[segment]
        elif below[segment] >= 0:
            top[below[segment]] += leaving[segment]
    for segment in range(cells.size):
        alpha, m, dx = alphas[segment], exponents[segment], lengths[segment] / cells[segment]
        first, last, entering = ends[segment] - cells[segment], ends[segment] - 1, top[segment]
        deepest = max(area[first : last + 1].max(), (entering / alpha) ** (1 / m)) + 2 * side[segment]
        longest = min(longest, 0.7 * dx / (alpha * m * (deepest + 1e-12) ** (m - 1)))
        for cell in range(first, last + 1):
            face = area[cell]
            if first < cell < last:
                behind, ahead = face - area[cell - 1], area[cell + 1] - face
                face += behind * ahead / (behind + ahead) if behind * ahead > 0 else 0.0
            passing = alpha * np.exp(m * np.log(face)) if face > 0 else 0.0
            change[cell] = side[segment] + (entering - passing) / dx
            entering = passing
    return longest


@numba.njit(cache=True, fastmath=True)
def _march(lengths, alphas, exponents, widths, below, excess, step, cells):
    area, first, second = np.zeros(cells.sum()), np.zeros(cells.sum()), np.zeros(cells.sum())
    leaving, leaving_later = np.zeros(cells.size), np.zeros(cells.size)
    flows = np.zeros((cells.size, excess.shape[1]))
    for now in range(excess.shape[1]):
        remaining, fixed = step, (cells, lengths, alphas, exponents, widths, below, excess[:, now])
        while remaining > 1e-9:  # Heun's method
            dt = min(_rates(area, *fixed, first, leaving), remaining, 10.0)
            _rates(area + dt * first, *fixed, second, leaving_later)
            area += dt / 2 * (first + second)
            flows[:, now] += dt / 2 * (leaving + leaving_later) / step
            remaining -= dt
    flows[: widths.size] *= widths.reshape(-1, 1)
    return flows
