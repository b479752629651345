"""Routes one storm through every segment, and keeps the account of its water."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dwsm.model.network import CHANNEL, OVERLAND, Network
from dwsm.processes import kinematic_wave, level_pool
from dwsm.rain.storm import Storm
from dwsm.simulation.hydraulics import Hydraulics
from dwsm.simulation.losses import Loss
from dwsm.simulation.rainfall import Mix, mixed
from dwsm.simulation.walk import walk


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
        storm: Storm,
        mixes: list[Mix],
        loss: Loss,
        step: float,
        steps: int,
        keep: Collection[int],
    ) -> None:
        self.network, self.hydraulics, self.storm, self.step, self.steps = (
            network,
            hydraulics,
            storm,
            step,
            steps,
        )
        self.mixes, self.loss, self.keep = mixes, loss, keep
        self.gage_depths = storm._depths(step, steps)
        self.rain, self.lost, self.stored, self.volume, self.largest, self.peak_step = np.zeros(
            (6, network.ids.size)
        )
        self.hydrographs: dict[int, np.ndarray] = {}
        self.highest_storage: dict[int, float] = {}
        self.still_rising: set[int] = set()
        self._kinds = network.kinds.tolist()
        self._nothing = np.zeros(steps)
        self._gage_totals = {gage: float(depths.sum()) for gage, depths in self.gage_depths.items()}

    def route(self, threads: int) -> "StormRun":
        walk(self.network, self._route_segment, threads)
        return self

    @property
    def peaks(self) -> np.ndarray:
        return self.largest / self.step

    @property
    def balance(self) -> Balance:
        return Balance(self.rain.sum(), self.lost.sum(), self.volume[self.network.outlet], self.stored.sum())

    @property
    def share_in_transit(self) -> float:
        """The share of the runoff that is still on overlands and in channels."""
        in_transit = self.stored[: self.network.rows["reservoirs"].start].sum()
        return float(in_transit / max(self.rain.sum() - self.lost.sum(), in_transit)) if in_transit else 0.0

    def hyetograph(self) -> np.ndarray:
        """The depth of each step, averaged over the basin."""
        areas = dict.fromkeys(self.gage_depths, 0.0)
        for mix, area in zip(self.mixes, self.hydraulics.areas, strict=True):
            for gage, share in mix:
                areas[gage] += share * area
        return mixed(
            tuple((gage, area / sum(areas.values())) for gage, area in areas.items()), self.gage_depths
        )

    def _route_segment(self, index: int, inflows: list[np.ndarray]) -> np.ndarray:
        kind, hydraulics = self._kinds[index], self.hydraulics
        if kind == OVERLAND:
            outflow = self._route_overland(index)
        elif kind == CHANNEL:
            from_side = [self._kinds[source] == OVERLAND for source in self.network.upstream[index]]
            top, side = (
                self._total(
                    [flow for flow, lateral in zip(inflows, from_side, strict=True) if lateral == wanted]
                )
                for wanted in (False, True)
            )
            outflow, self.stored[index], _ = kinematic_wave.route(
                top,
                side,
                hydraulics.lengths[index],
                hydraulics.alphas[index],
                hydraulics.exponents[index],
                self.step,
                0,
            )
        else:
            outflow = self._route_reservoir(index, inflows)
        self.peak_step[index] = peak = outflow.argmax()
        self.largest[index], self.volume[index] = outflow[peak], outflow.sum()
        if index in self.keep:
            self.hydrographs[index] = outflow
        return outflow

    def _route_overland(self, index: int) -> np.ndarray:
        hydraulics = self.hydraulics
        length, width = hydraulics.lengths[index], hydraulics.widths[index]
        excess, lost = self.loss(index, self._rain_on(index), self.step)
        outflow, held, _ = kinematic_wave.route(
            self._nothing,
            excess * length,
            length,
            hydraulics.alphas[index],
            hydraulics.exponents[index],
            self.step,
            0,
        )
        self.lost[index], self.stored[index] = lost * hydraulics.areas[index], held * width
        outflow *= width
        return outflow

    def _route_reservoir(self, index: int, inflows: list[np.ndarray]) -> np.ndarray:
        if area := self.hydraulics.areas[index]:
            inflows = [*inflows, self._rain_on(index) * area]
        pool = self.hydraulics.pools[index]
        outflow, storage = level_pool.route(self._total(inflows), pool.storages, pool.discharges, self.step)
        self.stored[index], self.highest_storage[index] = storage[-1], storage.max()
        if outflow.size > 1 and outflow[-1] > outflow[-2] * (1 + 1e-9):
            self.still_rising.add(index)
        return outflow

    def _rain_on(self, index: int) -> np.ndarray:
        mix = self.mixes[index]
        self.rain[index] = self.hydraulics.areas[index] * sum(
            share * self._gage_totals[gage] for gage, share in mix
        )
        return mixed(mix, self.gage_depths)

    def _total(self, flows: list[np.ndarray]) -> np.ndarray:
        return sum(flows[1:], flows[0]) if flows else self._nothing
