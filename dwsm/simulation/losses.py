"""The two ways to turn an overland's rain into excess, behind one interface."""

from collections.abc import Callable

import numpy as np

from dwsm.model.model import Model
from dwsm.processes import curve_number, infiltration, interception
from gis_data.messages import listing, warn

METHODS = ("curve-number", "infiltration")
CONDITIONS = ("I", "II", "III")

# From an overland's row, its rain by step and the step's length: its excess by step, and the depth lost.
Loss = Callable[[int, np.ndarray, float], tuple[np.ndarray, float]]

_SOIL = ("ks_mm_h", "capillary_drive_mm", "porosity")
_COVER = ("impervious_fraction", "canopy_fraction", "ground_cover_fraction")


def curve_number_loss(model: Model, antecedent: str, ia_ratio: float) -> Loss:
    numbers = curve_number.for_antecedent_condition(
        model._values("overlands", "curve_number"), antecedent
    ).tolist()
    return lambda row, rain, _: curve_number.excess(rain, numbers[row], ia_ratio)


def infiltration_loss(model: Model, antecedent: str) -> Loss:
    def values(name: str) -> np.ndarray:
        return model._values("overlands", name)

    _warn_of_defaults(model)
    # Conditions I and III stand for the wilting point and field capacity, as in SWAT.
    wetness = CONDITIONS.index(antecedent) / 2
    water = values("wilting_point") + wetness * (values("field_capacity") - values("wilting_point"))
    water = np.where(np.isnan(values("initial_water")), water, values("initial_water"))
    suction = values("capillary_drive_mm") * (values("porosity") - water)
    columns = (*_COVER, "canopy_storage_mm", "ground_storage_mm", "ks_mm_h")
    rows = np.column_stack([*map(values, columns), suction]).tolist()

    def loss(row: int, rain: np.ndarray, step: float) -> tuple[np.ndarray, float]:
        impervious, canopy, ground, canopy_storage, ground_storage, ks, suction = rows[row]
        throughfall, on_canopy = interception.intercept(rain, canopy, canopy_storage)
        net_rain, on_ground = interception.intercept(throughfall, ground, ground_storage)
        excess, infiltrated = infiltration.excess(net_rain, ks, suction, step)
        return impervious * rain + (1 - impervious) * excess, (1 - impervious) * (
            on_canopy + on_ground + infiltrated
        )

    return loss


def _warn_of_defaults(model: Model) -> None:
    overlands = model._tables["overlands"]
    for names, taken in ((_SOIL, "a silt loam"), (_COVER, "bare, pervious ground")):
        if lacking := [name for name in names if name not in overlands or overlands[name].isna().any()]:
            warn(f"Some overlands have no {listing(lacking)}, so infiltration uses the values of {taken}.")
