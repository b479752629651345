"""A model's segments as the numbers that the routing kernels take."""

from dataclasses import dataclass

import numpy as np

from dwsm.model.model import Model

PLANE_EXPONENT = 5 / 3


@dataclass(frozen=True)
class Pool:
    """A reservoir's rating, with storage measured from the storage at the start."""

    storages: np.ndarray
    discharges: np.ndarray


@dataclass(frozen=True)
class Hydraulics:
    """Lists by segment index, for Q = alpha A^m (CR655 eqs 11 to 14). An overland is routed as one
    metre of its width."""

    lengths: list[float]
    alphas: list[float]
    exponents: list[float]
    widths: list[float]
    areas: list[float]
    pools: dict[int, Pool]

    @classmethod
    def of(cls, model: Model) -> "Hydraulics":
        values, widths = model._values, model._widths
        plane = np.sqrt(values("overlands", "slope")) / values("overlands", "manning_n")
        channel = np.sqrt(values("channels", "slope")) / (
            values("channels", "manning_n") * values("channels", "perimeter_a") ** (2 / 3)
        )
        return cls(
            lengths=np.concatenate(
                [values("overlands", "area_m2") / widths, values("channels", "length_m")]
            ).tolist(),
            alphas=np.concatenate([plane, channel]).tolist(),
            exponents=[PLANE_EXPONENT] * widths.size
            + ((5 - 2 * values("channels", "perimeter_b")) / 3).tolist(),
            widths=widths.tolist(),
            areas=model._own_areas.tolist(),
            pools=_pools(model),
        )


def _pools(model: Model) -> dict[int, Pool]:
    network, pools = model._network, {}
    owners, *rating = (
        model._values("ratings", name) for name in ("reservoir", "stage_m", "storage_m3", "discharge_m3s")
    )
    for index, initial in enumerate(
        model._values("reservoirs", "initial_stage_m"), network.rows["reservoirs"].start
    ):
        rows = np.flatnonzero(owners == network.ids[index])
        stages, storages, discharges = (column[rows[np.argsort(rating[0][rows])]] for column in rating)
        start = storages[discharges == 0][-1] if np.isnan(initial) else np.interp(initial, stages, storages)
        rises = np.append(True, np.diff(storages) > 0)
        pools[index] = Pool(storages[rises] - start, discharges[rises])
    return pools
