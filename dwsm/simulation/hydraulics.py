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


class PoolShape(NamedTuple):
    """A reservoir's rating, from its lowest row, and its storage at the start."""

    stages: np.ndarray
    storages: np.ndarray
    discharges: np.ndarray
    initial: float

    def area_at(self, storages: np.ndarray) -> np.ndarray:
        """The water surface, which is the slope of storage against stage."""
        pieces = np.clip(
            np.searchsorted(self.storages, storages, side="right") - 1, 0, self.storages.size - 2
        )
        return (np.diff(self.storages) / np.diff(self.stages))[pieces]


def pool_shape(model: Model, index: int) -> PoolShape:
    owners, *rating = (
        model._values("ratings", name) for name in ("reservoir", "stage_m", "storage_m3", "discharge_m3s")
    )
    rows = np.flatnonzero(owners == model._network.ids[index])
    stages, storages, discharges = (column[rows[np.argsort(rating[0][rows])]] for column in rating)
    stage = model._values("reservoirs", "initial_stage_m")[index - model._network.rows["reservoirs"].start]
    initial = storages[discharges == 0][-1] if np.isnan(stage) else np.interp(stage, stages, storages)
    rises = np.append(np.diff(storages) > 0, True)
    return PoolShape(stages[rises], storages[rises], discharges[rises], float(initial))


def _ratings(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = model._network.ids.size
    pools = [pool_shape(model, index) for index in range(model._network.rows["reservoirs"].start, count)]
    return (
        np.cumsum([0] * (count + 1 - len(pools)) + [pool.stages.size for pool in pools]),
        np.concatenate([np.zeros(0), *(pool.storages - pool.initial for pool in pools)]),
        np.concatenate([np.zeros(0), *(pool.discharges for pool in pools)]),
    )
