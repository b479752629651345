"""What differs between a study of storms and one of years."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dwsm.continuous.measures import SUBSTANCES
from dwsm.continuous.simulating import simulate
from dwsm.model.chemical import PRESETS, Chemical
from dwsm.model.model import Model
from dwsm.reporting.ranking import rank_in_thirds
from dwsm.running import run
from dwsm.simulation.settings import Storms, as_chemicals, as_storms
from dwsm.studies.measuring import Measurer, StormMeasurer
from dwsm.studies.year_measuring import YearMeasurer
from dwsm.weather.weather import Weather
from gis_data.messages import require_choice

Forcing = Storms | Weather

# The layer of a continuous run that stands for each of a storm's.
_ANNUAL_LAYERS = {
    **{f"runoff_potential_{name}": "annual_runoff" for name in ("peak", "volume", "depth")},
    "erosion_potential": "annual_sediment",
    "nitrate_potential": "annual_nitrate",
    "phosphorus_potential": "annual_phosphorus",
}


def measurer_for(
    model: Model, forcing: Forcing, options: Mapping[str, Any], others: Sequence[Model] = ()
) -> Measurer:
    if isinstance(forcing, Weather):
        return YearMeasurer(model, forcing, options)
    return StormMeasurer(model, as_storms(forcing), options, others)


def maps_for(model: Model, forcing: Forcing, options: Mapping[str, Any]) -> Mapping[str, pd.DataFrame]:
    if not isinstance(forcing, Weather):
        return run(model, forcing, **options).maps
    simulation = simulate(model, forcing, **options)
    streams = simulation.segments.query("kind != 'overland'")
    ranking = rank_in_thirds(*(streams[name].to_numpy()[None] for name in ("peak_m3s", "volume_m3")))
    maps = {name: simulation.maps[layer] for name, layer in _ANNUAL_LAYERS.items()}
    return maps | {"channel_potential": ranking.assign(id=streams["id"].to_numpy())}


def options_for(
    forcing: Forcing, objective: str, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """An objective's short name; the options with it added; and those that route it alone."""
    if isinstance(forcing, Weather):
        return (
            require_choice(objective, ["peak", "volume", *SUBSTANCES], "--objective"),
            dict(options),
            dict(options),
        )
    chemicals = {each.name: each for each in as_chemicals(options.get("chemicals", ()))}
    objective = require_choice(
        objective, dict.fromkeys(["peak", "volume", "sediment", *PRESETS, *chemicals]), "--objective"
    )
    own = (
        {objective: chemicals.get(objective) or Chemical(objective)}
        if objective in (*PRESETS, *chemicals)
        else {}
    )
    alone = {**options, "sediment": objective == "sediment", "chemicals": list(own.values())}
    if objective in ("peak", "volume"):
        alone["particles"] = None
    together = {
        "sediment": options.get("sediment") or objective == "sediment",
        "chemicals": list((chemicals | own).values()),
    }
    return objective, {**options, **together}, alone
