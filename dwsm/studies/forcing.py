"""Chooses between storms and weather for a study."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dwsm.model.chemical import PRESETS, parse_chemical
from dwsm.model.model import Model
from dwsm.running import run
from dwsm.simulation.settings import Storms, as_chemicals, as_storms
from dwsm.studies.measuring import Measurer, StormMeasurer
from gis_data.messages import require_choice

Forcing = Storms


def measurer_for(
    model: Model, forcing: Forcing, options: Mapping[str, Any], others: Sequence[Model] = ()
) -> Measurer:
    return StormMeasurer(model, as_storms(forcing), options, others)


def maps_for(model: Model, forcing: Forcing, options: Mapping[str, Any]) -> Mapping[str, pd.DataFrame]:
    return run(model, forcing, **options).maps


def options_for(
    forcing: Forcing, objective: str, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """An objective's short name; the options with it added; and those that route it alone."""
    chemicals = {each.name: each for each in as_chemicals(options.get("chemicals", ()))}
    objective = require_choice(
        objective, dict.fromkeys(["peak", "volume", "sediment", *PRESETS, *chemicals]), "--objective"
    )
    own = (
        {objective: chemicals.get(objective) or parse_chemical(objective)}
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
