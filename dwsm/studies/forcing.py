"""Chooses between storms and weather for a study."""

from collections.abc import Mapping, Sequence
from typing import Any

from dwsm.model.model import Model
from dwsm.simulation.settings import Storms, as_storms
from dwsm.studies.measuring import Measurer, StormMeasurer

Forcing = Storms


def measurer_for(
    model: Model, forcing: Forcing, options: Mapping[str, Any], others: Sequence[Model] = ()
) -> Measurer:
    return StormMeasurer(model, as_storms(forcing), options, others)
