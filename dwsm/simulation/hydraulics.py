"""A model's segments as the arrays that the routing kernels take."""

from typing import NamedTuple

import numpy as np

from dwsm.model.model import Model

PLANE_EXPONENT = 5 / 3


class Hydraulics(NamedTuple):
    """Arrays by segment index. Items i of a list of lists lie from `starts[i]` to `starts[i + 1]`."""

    kinds: np.ndarray
    upstream_starts: np.ndarray
    upstream: np.ndarray
    areas: np.ndarray  # on which rain falls
    lengths: np.ndarray
    # Q = alpha A^m (CR655 eqs 11 to 14). An overland is a channel whose wetted perimeter is its width.
    alphas: np.ndarray
    exponents: np.ndarray
    rating_starts: np.ndarray
    storages: np.ndarray  # measured from the storage at the start
    discharges: np.ndarray


def hydraulics_of(model: Model) -> Hydraulics:
    network, values, widths = model._network, model._values, model._widths
    no_pools = np.zeros(values("reservoirs", "area_m2").size)

    def both(name: str) -> np.ndarray:
        return np.concatenate([values("overlands", name), values("channels", name)])

    perimeters = np.concatenate([widths, values("channels", "perimeter_a")])
    exponents = (5 - 2 * values("channels", "perimeter_b")) / 3
    return Hydraulics(
        network.kinds,
        *network.upstream_arrays,
        model._own_areas,
        np.concatenate([values("overlands", "area_m2") / widths, values("channels", "length_m"), no_pools]),
        np.concatenate([np.sqrt(both("slope")) / (both("manning_n") * perimeters ** (2 / 3)), no_pools]),
        np.concatenate([np.full(widths.size, PLANE_EXPONENT), exponents, no_pools]),
        *_ratings(model),
    )


def _ratings(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    network = model._network
    owners, *rating = (
        model._values("ratings", name) for name in ("reservoir", "stage_m", "storage_m3", "discharge_m3s")
    )
    counts, curves = np.zeros(network.ids.size + 1, dtype=np.int64), [np.zeros((2, 0))]
    for index, initial in enumerate(
        model._values("reservoirs", "initial_stage_m"), network.rows["reservoirs"].start
    ):
        rows = np.flatnonzero(owners == network.ids[index])
        stages, storages, discharges = (column[rows[np.argsort(rating[0][rows])]] for column in rating)
        start = storages[discharges == 0][-1] if np.isnan(initial) else np.interp(initial, stages, storages)
        rises = np.append(True, np.diff(storages) > 0)
        curves.append(np.array([storages[rises] - start, discharges[rises]]))
        counts[index + 1] = rises.sum()
    storages, discharges = np.concatenate(curves, axis=1)
    return np.cumsum(counts), storages, discharges
