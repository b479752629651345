"""Runs storms on a model."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from dwsm.model.model import Model, open_model
from dwsm.processes.curve_number import STANDARD_IA_RATIO
from dwsm.rain.design import design_storm
from dwsm.rain.storm import Storm
from dwsm.results import Result
from dwsm.simulation import losses, timing
from dwsm.simulation.branches import available_cores
from dwsm.simulation.hydraulics import hydraulics_of
from dwsm.simulation.rainfall import Mixes, gage_mixes
from dwsm.simulation.storm_run import StormRun
from gis_data.messages import (
    DwsmError,
    collecting_warnings,
    listing,
    progress,
    require_between,
    require_choice,
    warn,
)
from gis_data.sources import PathLike
from gis_data.units import DAY, format_duration, parse_quantity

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
    events = _as_storms(storms)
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

        def route(storm: Storm, mix: Mixes) -> StormRun:
            interval = step_s or timing.default_step(area, storm)

            def route_for(seconds: float) -> StormRun:
                steps = timing.count_steps(seconds, interval, network.ids.size, len(keep) * len(events))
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
            _warn_about(each, area)
    settings = {"loss": loss, "antecedent": antecedent, "ia_ratio": ia_ratio}
    return Result(model, runs, settings, noted)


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


def _warn_about(run: StormRun, area: float) -> None:
    name, duration = f"Storm {run.storm.name}", run.steps * run.step
    if (fallen := run.rainfall.depths.sum(axis=1).mean() * 1e3) < run.storm.depth_mm * (1 - 1e-9):
        warn(
            f"{name}: the run ends after {fallen:.1f} of its {run.storm.depth_mm:.1f} mm. Give a longer "
            "--duration, or none."
        )
    elif run.share_in_transit > 0.05 or run.still_rising:
        warn(
            f"{name}: after {format_duration(duration)}, {run.share_in_transit:.0%} of the runoff is "
            f"still on its way{', and a reservoir is still rising' * run.still_rising}, so volumes "
            "and perhaps peaks are too low. Give a longer --duration."
        )
    if not run.volume.any():
        warn(
            f"{name} gives no runoff: the land takes in all of its {fallen:.1f} mm. Try a larger storm, "
            "or --antecedent III."
        )
    if run.storm._end > 10 * DAY:
        warn(
            f"{name} lasts {run.storm._end / DAY:.0f} days, but the soil never dries in a run, so runoff "
            "is too high. Pick one storm with --start and --end."
        )
    if run.step > 6 * (usual := timing.default_step(area, run.storm)):
        warn(
            f"{name}: peaks are means over {format_duration(run.step)}, and may be much too low. This "
            f"basin suits --step {format_duration(usual).replace(' ', '')}."
        )
    if over := run.overtopped.tolist():
        warn(
            f"{name} fills reservoir {listing(over)} above its rating, whose last two rows were extended. "
            "Add higher rows."
        )
    if run.balance.error > 1e-6:
        warn(
            f"{name}: the water balance is off by {run.balance.error:.1e}, which is a fault in dwsm. Do "
            "not rely on this run."
        )
