"""The two ways to turn an overland's rain into excess, behind one interface."""

from typing import NamedTuple

import numpy as np

from dwsm.model.model import Model
from dwsm.processes import curve_number, infiltration, interception
from gis_data.compiled import kernel
from gis_data.messages import listing, warn

METHODS = ("curve-number", "infiltration")
CONDITIONS = ("I", "II", "III")

_SOIL = ("ks_mm_h", "capillary_drive_mm", "porosity")
_COVER = ("impervious_fraction", "canopy_fraction", "ground_cover_fraction")


class Losses(NamedTuple):
    by_infiltration: bool
    parameters: np.ndarray  # a row an overland


def curve_number_losses(model: Model, antecedent: str, ia_ratio: float) -> Losses:
    numbers = curve_number.for_antecedent_condition(model._values("overlands", "curve_number"), antecedent)
    return Losses(False, np.column_stack([numbers, np.full(numbers.size, ia_ratio)]))


def infiltration_losses(model: Model, antecedent: str) -> Losses:
    warn_of_defaults(model, "infiltration", _SOIL)
    deficit = model._values("overlands", "porosity") - initial_water(model, antecedent)
    columns = [
        model._values("overlands", name)
        for name in (*_COVER, "canopy_storage_mm", "ground_storage_mm", "ks_mm_h")
    ]
    return Losses(
        True, np.column_stack([*columns, model._values("overlands", "capillary_drive_mm") * deficit])
    )


def initial_water(model: Model, antecedent: str) -> np.ndarray:
    """Conditions I and III stand for the wilting point and field capacity, as in SWAT; II is midway."""
    given, dry, wet = (
        model._values("overlands", name) for name in ("initial_water", "wilting_point", "field_capacity")
    )
    return np.where(np.isnan(given), dry + CONDITIONS.index(antecedent) / 2 * (wet - dry), given)


@kernel
def excess_of(
    row: int, rain: np.ndarray, step: float, losses: Losses
) -> tuple[np.ndarray, float, np.ndarray]:
    """An overland's excess depth in each step, the depth that it loses in all, and the rain that
    reaches the ground."""
    if not losses.by_infiltration:
        excess, retained = curve_number.excess(rain, losses.parameters[row, 0], losses.parameters[row, 1])
        return excess, retained, rain
    impervious, canopy, ground, canopy_storage, ground_storage, ks, suction = losses.parameters[row]
    throughfall, on_canopy = interception.intercept(rain, canopy, canopy_storage)
    net_rain, on_ground = interception.intercept(throughfall, ground, ground_storage)
    excess, infiltrated = infiltration.excess(net_rain, ks, suction, step)
    pervious = 1 - impervious
    return (
        impervious * rain + pervious * excess,
        pervious * (on_canopy + on_ground + infiltrated),
        impervious * rain + pervious * net_rain,
    )


def onset_of(row: int, rain: np.ndarray, excess: np.ndarray, step: float, losses: Losses) -> float:
    """When an overland's runoff starts, in steps and to a small part of one."""
    first, parts = int(np.argmax(excess > 0)), 16
    finer, _, _ = excess_of(row, np.repeat(rain[: first + 1] / parts, parts), step / parts, losses)
    return first + (np.count_nonzero(finer[-parts:] == 0) + 0.5) / parts * (finer[-parts] == 0)


def warn_of_defaults(
    model: Model, process: str, soil_columns: tuple[str, ...], cover_columns: tuple[str, ...] = _COVER
) -> None:
    overlands = model._tables["overlands"]
    for names, taken in ((soil_columns, "a silt loam"), (cover_columns, "bare, pervious ground")):
        if lacking := [name for name in names if name not in overlands or overlands[name].isna().any()]:
            warn(f"Some overlands have no {listing(lacking)}, so {process} uses the values of {taken}.")
