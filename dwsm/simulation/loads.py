"""Carries sediment and chemicals down the sequence, on the water of a finished run."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from dwsm.model.model import Model
from dwsm.model.network import OVERLAND, RESERVOIR
from dwsm.processes import chemical_routing
from dwsm.processes.cells import Cells, Surfaces, cells_between, no_sediment
from dwsm.processes.chemical_routing import Carried
from dwsm.simulation import branches, water
from dwsm.simulation.chemistry import Chemistry
from dwsm.simulation.erosion import Erosion
from dwsm.simulation.hydraulics import pool_shape
from dwsm.simulation.losses import excess_of, onset_of
from dwsm.simulation.rainfall import Rainfall, rain_on
from dwsm.simulation.storm_run import Balance, StormRun

DEFAULT_CELLS = 8
# A kinematic recession never quite ends, so concentrations count only above this share of the peak flow.
FLOWING = 0.01


class Flow(NamedTuple):
    """What leaves a segment in each step, in m3 and kg."""

    water: np.ndarray
    sediment: np.ndarray  # steps by classes
    dissolved: np.ndarray  # chemicals by steps
    sorbed: np.ndarray


class Account:
    """Masses in kg, as segments by classes or by chemicals."""

    def __init__(self, segments: int, substances: int) -> None:
        self.received, self.added, self.lost, self.stored, self.passed = np.zeros((5, segments, substances))

    def balance(self, substance: int, outlet: int) -> Balance:
        added, lost, stored = (
            amounts[:, substance].sum() for amounts in (self.added, self.lost, self.stored)
        )
        return Balance(added, lost, self.passed[outlet, substance], stored)


class LoadRun:
    def __init__(
        self,
        model: Model,
        run: StormRun,
        erosion: Erosion | None,
        chemistries: Sequence[Chemistry],
        cells: int,
    ) -> None:
        self.model, self.run, self.erosion, self.chemistries, self.cells = (
            model,
            run,
            erosion,
            chemistries,
            cells,
        )
        count, classes = run.network.ids.size, len(erosion.names) if erosion else 0
        self.sediment, self.chemicals = Account(count, classes), Account(count, len(chemistries))
        self.on_bed, self.peak_sediment = np.zeros((2, count))
        self.sorbed, self.peak_concentration, self.steps_above_limit = np.zeros((3, count, len(chemistries)))
        self.kept: dict[int, Flow] = {}
        self._squared_rain = Rainfall(run.storm._squared_intensities(run.step, run.steps), run.rainfall.mixes)
        self._tally = np.zeros_like(run.tally)
        self._nothing = Flow(
            np.zeros(run.steps), np.zeros((run.steps, classes)), *np.zeros((2, len(chemistries), run.steps))
        )

    def route(self, threads: int) -> "LoadRun":
        network, waiting = self.run.network, dict[int, Flow]()

        def visit(order: np.ndarray) -> None:
            for index in order.tolist():
                top = side = self._nothing
                for source in network.upstream[index]:
                    if network.kinds[source] == OVERLAND:
                        side = Flow(*map(np.add, side, waiting.pop(source)))
                    else:
                        top = Flow(*map(np.add, top, waiting.pop(source)))
                waiting[index] = self._route_segment(index, top, side)
                if index in self.run.hydrographs:
                    self.kept[index] = waiting[index]

        batches, trunk, _ = branches.divide(network, threads)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(visit, batches))
        visit(trunk)
        return self

    def outlet_shares(self, account: Account) -> np.ndarray:
        """What each segment itself adds to the outlet's load, in kg by substance.

        Each segment below passes on the same share of every source's load in a class.
        """
        network = self.run.network
        is_land = (network.kinds == OVERLAND)[:, None]
        supplied = account.received + account.added
        passing = np.divide(account.passed, supplied, out=np.zeros_like(supplied), where=supplied > 0)
        reaching = np.ones_like(supplied)
        for index in network.sequence[-2::-1]:
            reaching[index] = reaching[network.receivers[index]] * passing[network.receivers[index]]
        return np.where(is_land, account.passed, account.added * passing) * reaching

    def _route_segment(self, index: int, top: Flow, side: Flow) -> Flow:
        run, kind = self.run, self.run.network.kinds[index]
        # The water is routed again, this time with stations along the segment.
        outflow, stations, lateral = water.route_segment(
            index,
            top.water,
            side.water,
            run.hydraulics,
            run.rainfall,
            run.losses,
            run.step,
            self.cells,
            self._tally,
        )
        cells = cells_between(
            stations, lateral, pool_shape(self.model, index).initial if kind == RESERVOIR else 0.0
        )
        rain, sediment, surfaces = rain_on(index, run.rainfall), self._nothing.sediment, None
        if self.erosion:
            routed = self.erosion.route(
                index, cells, top.sediment, side.sediment, rain_on(index, self._squared_rain), rain, run.step
            )
            sediment, surfaces, account = routed.outflow, routed.surfaces, self.sediment
            account.received[index], account.passed[index] = (
                (top.sediment + side.sediment).sum(axis=0),
                sediment.sum(axis=0),
            )
            account.added[index], account.stored[index] = routed.detached, routed.loose + routed.suspended
            self.on_bed[index], self.peak_sediment[index] = (
                routed.loose.sum(),
                sediment.sum(axis=1).max() / run.step,
            )
        if not self.chemistries:
            return self._nothing._replace(water=outflow, sediment=sediment)

        surfaces = surfaces or no_sediment(cells)
        if kind == OVERLAND:
            carried = self._from_land(index, cells, surfaces, rain, lateral)
        else:
            carried = self._down_channel(index, cells, surfaces, rain, top, side)
        dissolved, sorbed = (
            np.array([each.dissolved for each in carried]),
            np.array([each.sorbed for each in carried]),
        )
        self.sorbed[index] = sorbed.sum(axis=1)
        self.chemicals.passed[index] = dissolved.sum(axis=1) + self.sorbed[index]
        self.chemicals.stored[index] = [each.stored for each in carried]
        flowing = outflow > FLOWING * outflow.max()
        concentrations = dissolved[:, flowing] / outflow[flowing]
        self.peak_concentration[index] = concentrations.max(axis=1, initial=0)
        self.steps_above_limit[index] = ([each.limit for each in self.chemistries] < concentrations.T).sum(
            axis=0
        )
        return Flow(outflow, sediment, dissolved, sorbed)

    def _from_land(
        self, index: int, cells: Cells, surfaces: Surfaces, rain: np.ndarray, excess: np.ndarray
    ) -> list[Carried]:
        run, carried = self.run, []
        area, length = run.hydraulics.areas[index], run.hydraulics.lengths[index]
        depths, _, on_ground = excess_of(index, rain, run.step, run.losses)
        infiltration, intercepted = np.maximum(on_ground - depths, 0), rain.sum() - on_ground.sum()
        films, centres = chemical_routing.film_depths(
            cells, length, area / length, self.model._values("overlands", "slope")[index], run.hydraulics.alphas[index], run.step, onset_of(index, rain, depths, run.step, run.losses)
        )
        for number, chemistry in enumerate(self.chemistries):
            mixing, soil, in_rain = (
                films * (run.step / chemistry.renewal),
                chemistry.topsoil(index),
                chemistry.in_rain,
            )
            carried.append(
                chemical_routing.over_land(
                    cells,
                    surfaces,
                    excess,
                    infiltration * area,
                    mixing,
                    centres,
                    soil,
                    chemistry.soil_areas[index],
                    chemistry.kds[index],
                    in_rain,
                )
            )
            self.chemicals.added[index, number] = chemistry.initial[index] + run.rain[index] * in_rain
            self.chemicals.lost[index, number] = carried[-1].leached + intercepted * area * in_rain
        return carried

    def _down_channel(
        self, index: int, cells: Cells, surfaces: Surfaces, rain: np.ndarray, top: Flow, side: Flow
    ) -> list[Carried]:
        from_top, from_side = top.dissolved + top.sorbed, side.dissolved + side.sorbed
        from_rain = np.outer(
            [each.in_rain for each in self.chemistries], rain * self.run.hydraulics.areas[index]
        )
        self.chemicals.received[index], self.chemicals.added[index] = (
            (from_top + from_side).sum(axis=1),
            from_rain.sum(axis=1),
        )
        return [
            chemical_routing.down_channel(
                cells,
                surfaces,
                from_top[number],
                from_side[number] + from_rain[number],
                chemistry.kd_in_streams,
            )
            for number, chemistry in enumerate(self.chemistries)
        ]
