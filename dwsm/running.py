"""Runs storms on a model."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pandas as pd

from dwsm.model.chemical import Chemical, parse_chemical
from dwsm.model.model import Model, open_model
from dwsm.processes.curve_number import STANDARD_IA_RATIO
from dwsm.rain.design import design_storm
from dwsm.rain.storm import Storm
from dwsm.results import Result
from dwsm.simulation import losses, timing
from dwsm.simulation.branches import available_cores
from dwsm.simulation.cautions import warn_about_loads, warn_about_water
from dwsm.simulation.chemistry import Chemistry
from dwsm.simulation.erosion import Erosion
from dwsm.simulation.hydraulics import hydraulics_of
from dwsm.simulation.loads import DEFAULT_CELLS, LoadRun
from dwsm.simulation.rainfall import Mixes, gage_mixes
from dwsm.simulation.storm_run import StormRun
from gis_data.messages import (
    DwsmError,
    collecting_warnings,
    listing,
    progress,
    require_between,
    require_choice,
)
from gis_data.sources import PathLike
from gis_data.units import parse_quantity

Time = str | float | timedelta

# Below this many segment-steps, handing branches to threads costs more than it saves.
_WORTH_THREADS = 100_000


def run(
    model: Model | PathLike,
    storms: Storm | str | Iterable[Storm | str],
    *,
    step: Time | None = None,
    duration: Time | None = None,
    loss: str = "curve-number",
    antecedent: str = "II",
    ia_ratio: float = STANDARD_IA_RATIO,
    sediment: bool = False,
    chemicals: Chemical | str | Iterable[Chemical | str] = (),
    particles: pd.DataFrame | PathLike | None = None,
    cells: int = DEFAULT_CELLS,
    hydrographs: str | Iterable[int] = "outlet",
    threads: int | None = None,
) -> Result:
    """Route each storm through the model, from dry channels. Nothing is written.

    storms       `Storm`s, or design-storm specifications such as "scs2:24h:3.45in"
    step         such as "5min", or seconds; by default it suits the basin's size
    duration     by default, until the flood has passed
    loss         "curve-number" or "infiltration"
    antecedent   wetness before the storm: "I" (dry), "II" or "III" (wet)
    ia_ratio     the curve-number method's initial abstraction, as a share of its retention
    sediment     whether to route sediment too
    chemicals    `Chemical`s, or names such as "atrazine"
    particles    a table of your own particle classes, in place of the five from soil texture
    cells        the number along each segment in which sediment and chemicals are followed
    hydrographs  "outlet", "all", or ids; those of the outlet and of streamgages are always kept
    threads      by default, all cores; the results do not depend on it
    """
    model = model if isinstance(model, Model) else open_model(model)
    loss, antecedent = check_losses(loss, antecedent)
    ia_ratio = float(require_between(ia_ratio, 0, 1, "--ia-ratio"))
    step_s = None if step is None else parse_quantity(step, "time", "--step")
    duration_s = None if duration is None else parse_quantity(duration, "time", "--duration")
    if step_s and duration_s and step_s > duration_s:
        raise DwsmError(
            f"--step {step} is longer than --duration {duration}. In Python, a bare number is seconds."
        )
    cores = available_cores() if threads is None else int(require_between(threads, 1, 1024, "--threads"))
    events, substances = _as_storms(storms), _as_chemicals(chemicals)
    cells = int(require_between(cells, 1, 1000, "--cells"))
    if particles is not None and not (sediment or substances):
        raise DwsmError("--particles describes sediment. Give --sediment too.")
    network, hydraulics, area, keep = (
        model._network,
        hydraulics_of(model),
        model.area_m2,
        _kept(model, hydrographs),
    )

    with collecting_warnings() as noted:
        noted += dict.fromkeys(text for storm in events for text in storm._warnings)
        method = (
            losses.infiltration_losses(model, antecedent)
            if loss == "infiltration"
            else losses.curve_number_losses(model, antecedent, ia_ratio)
        )
        mixes = [gage_mixes(model, storm) for storm in events]

        chemistries = [Chemistry(model, chemical, antecedent) for chemical in substances]
        # A chemical that sorbs travels on sediment, whether or not that is reported.
        erodes = sediment or any(chemistry.kds.any() for chemistry in chemistries)
        erosion = Erosion(model, hydraulics, particles) if erodes else None
        graphs = len(keep) * len(events) * (1 + (len(erosion.names) if erosion else 0) + 2 * len(chemistries))

        def route(storm: Storm, mix: Mixes) -> StormRun:
            interval = step_s or timing.default_step(area, storm)

            def route_for(seconds: float) -> StormRun:
                steps = timing.count_steps(seconds, interval, network.ids.size, graphs)
                branches = max(cores // len(events), 1) if steps * network.ids.size > _WORTH_THREADS else 1
                return StormRun(network, hydraulics, method, storm, mix, interval, steps).route(
                    keep, branches
                )

            return (
                route_for(duration_s) if duration_s else timing.until_passed(route_for, area, storm, interval)
            )

        progress(f"Routing {listing(storm.name for storm in events)} through {network.ids.size} segments")
        if min(cores, len(events)) > 1:
            with ThreadPoolExecutor(cores) as pool:
                runs = list(pool.map(route, events, mixes))
        else:
            runs = list(map(route, events, mixes))
        for each in runs:
            warn_about_water(each, area)
        loads = [
            LoadRun(model, each, erosion, chemistries, cells).route(cores)
            for each in runs
            if erosion or chemistries
        ]
        for carried in loads:
            warn_about_loads(carried)
    settings = {"loss": loss, "antecedent": antecedent, "ia_ratio": ia_ratio}
    return Result(
        model,
        runs,
        loads,
        ["sediment"] * bool(sediment) + [each.name for each in chemistries],
        settings,
        noted,
    )


def check_losses(loss: str, antecedent: str) -> tuple[str, str]:
    condition = {"1": "I", "2": "II", "3": "III"}.get(str(antecedent), antecedent)
    return require_choice(loss, losses.METHODS, "--loss"), require_choice(
        condition, losses.CONDITIONS, "--antecedent"
    )


def _as_storms(storms: Storm | str | Iterable[Storm | str]) -> list[Storm]:
    given = [storms] if isinstance(storms, Storm | str) or not isinstance(storms, Iterable) else list(storms)
    if not given or not all(isinstance(storm, Storm | str) for storm in given):
        raise DwsmError(
            "Give a storm: --storm scs2:24h:3.45in or --rain FILE (in Python, design_storm or read_rain)."
        )
    events = [storm if isinstance(storm, Storm) else design_storm(storm) for storm in given]
    names = [storm.name for storm in events]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise DwsmError(
            f"More than one storm is named {listing(repeated)}. Name each, as in --storm NAME=... or "
            "--rain NAME=FILE."
        )
    return events


def _as_chemicals(chemicals: Chemical | str | Iterable[Chemical | str]) -> list[Chemical]:
    given = [chemicals] if isinstance(chemicals, Chemical | str) else list(chemicals)
    parsed = [each if isinstance(each, Chemical) else parse_chemical(str(each)) for each in given]
    if len({each.name for each in parsed}) < len(parsed):
        raise DwsmError(
            f"A chemical is given twice in {listing(each.name for each in parsed)}. Give each once."
        )
    return parsed


def _kept(model: Model, wanted: str | Iterable[int]) -> frozenset[int]:
    network = model._network
    if isinstance(wanted, str):
        wanted = (
            network.index_of if require_choice(wanted, ("outlet", "all"), "--hydrographs") == "all" else ()
        )
    ids = [
        *wanted,
        model.outlet,
        *(model._tables["streamgages"]["segment"] if "streamgages" in model._tables else ()),
    ]
    if absent := [number for number in ids if number not in network.index_of]:
        raise DwsmError(
            f"--hydrographs: the model has no segment {listing(absent)}. Give ids from its tables."
        )
    return frozenset(network.index_of[number] for number in ids)
