"""Routes one storm through every segment, and keeps the account of its water."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dwsm.model.network import Network
from dwsm.rain.storm import Storm
from dwsm.simulation import branches, water
from dwsm.simulation.hydraulics import Hydraulics
from dwsm.simulation.losses import Losses
from dwsm.simulation.rainfall import Mixes, Rainfall
from gis_data.units import HOUR


@dataclass(frozen=True)
class Balance:
    """An account in which no term is worked out from the others."""

    entered: float
    lost: float
    left: float
    stored: float  # the change; a lake that draws down makes it negative

    @property
    def error(self) -> float:
        supply = self.entered + max(-self.stored, 0.0)
        return abs(self.entered - self.lost - self.left - self.stored) / supply if supply else abs(self.left)


class StormRun:
    """Arrays by segment index, in m3. A hydrograph is the volume of each step."""

    def __init__(
        self,
        network: Network,
        hydraulics: Hydraulics,
        losses: Losses,
        storm: Storm,
        mixes: Mixes,
        step: float,
        steps: int,
        rainfall: Rainfall | None = None,
    ) -> None:
        self.network, self.hydraulics, self.losses = network, hydraulics, losses
        self.storm, self.step, self.steps = storm, step, steps
        self.rainfall = rainfall or Rainfall(storm._depths(step, steps), mixes)
        self.tally = np.zeros((water.TALLY_ROWS, network.ids.size))
        self.rain, self.lost, self.stored, _, self.volume, self.largest, self.peak_step, self.base, *_ = (
            self.tally
        )
        self.hydrographs: dict[int, np.ndarray] = {}

    def route(self, keep: Collection[int], threads: int) -> "StormRun":
        batches, trunk, mouths = branches.divide(self.network, threads)
        stored = sorted({*keep, *mouths})
        kept_row, kept = np.full(self.network.ids.size, -1), np.empty((len(stored), self.steps))
        kept_row[stored] = np.arange(len(stored))

        def walk(order: np.ndarray) -> None:
            water.walk(
                order, self.hydraulics, self.rainfall, self.losses, self.step, kept_row, kept, self.tally
            )

        if batches:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(walk, batches))
        walk(trunk)
        self.hydrographs = {index: kept[kept_row[index]].copy() for index in keep}
        return self

    def reroute(self, earlier: "StormRun", order: np.ndarray, keep: Collection[int]) -> "StormRun":
        """Route only the segments in `order`, and take the rest from a run that kept every hydrograph."""
        needed = list(
            {*order.tolist(), *(source for index in order for source in self.network.upstream[index])}
        )
        kept_row = np.full(self.network.ids.size, -1)
        kept_row[needed] = np.arange(len(needed))
        kept = np.array([earlier.hydrographs[index] for index in needed]).reshape(-1, self.steps)
        self.tally[:] = earlier.tally
        water.walk(order, self.hydraulics, self.rainfall, self.losses, self.step, kept_row, kept, self.tally)
        self.hydrographs = {
            index: kept[kept_row[index]] if kept_row[index] >= 0 else earlier.hydrographs[index]
            for index in keep
        }
        return self

    @cached_property
    def squared_rainfall(self) -> Rainfall:
        return Rainfall(self.storm._squared_intensities(self.step, self.steps), self.rainfall.mixes)

    @property
    def has_slow_flow(self) -> bool:
        return bool(self.losses.stores["capacity"].any())

    @property
    def peaks(self) -> np.ndarray:
        return self.largest / self.step

    @property
    def peak_times_h(self) -> np.ndarray:
        return np.where(self.largest > 0, (self.peak_step + 1) * self.step / HOUR, np.nan)

    @property
    def balance(self) -> Balance:
        return Balance(self.rain.sum(), self.lost.sum(), self.volume[self.network.outlet], self.stored.sum())

    @property
    def share_in_transit(self) -> float:
        """The share of the runoff that is still on overlands and in channels."""
        in_transit = max(self.tally[water.IN_TRANSIT].sum(), 0.0)
        runoff = (
            self.tally[water.EXCESS : water.GROUNDWATER + 1].sum()
            + self.rain[self.network.rows["reservoirs"]].sum()
        )
        return float(in_transit / max(runoff, in_transit)) if in_transit else 0.0

    @property
    def still_rising(self) -> bool:
        return bool(self.tally[water.STILL_RISING].any())

    @property
    def overtopped(self) -> np.ndarray:
        """The ids of the reservoirs that rose above their ratings."""
        rows = self.network.rows["reservoirs"]
        tops = self.hydraulics.pools.storages[self.hydraulics.pools.starts[1:][rows] - 1]
        return self.network.ids[rows][self.tally[water.HIGHEST_STORAGE, rows] > tops]

    @property
    def times_h(self) -> np.ndarray:
        return np.arange(1, self.steps + 1) * self.step / HOUR

    def time_table(self, indices: Sequence[int]) -> pd.DataFrame:
        """The columns `storm`, `id` and `time_h` of these segments' graphs."""
        ids = np.repeat(self.network.ids[list(indices)], self.steps)
        return pd.DataFrame(
            {"storm": self.storm.name, "id": ids, "time_h": np.tile(self.times_h, len(indices))}
        )

    def hyetograph(self) -> np.ndarray:
        """The depth of each step, averaged over the basin."""
        depths, mixes = self.rainfall
        areas = np.repeat(self.hydraulics.areas, np.diff(mixes.starts)) * mixes.weights
        return np.average(depths, axis=0, weights=np.bincount(mixes.gages, areas, len(depths)))
