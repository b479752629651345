"""The areas and widths that follow from a model's tables. The arrays are shared, so they are read-only."""

from typing import TYPE_CHECKING

import numpy as np

from dwsm.model.validation import filled
from gis_data.messages import listing, warn

if TYPE_CHECKING:
    from dwsm.model.model import Model

COLUMNS = (
    ("overlands", "area_m2"),
    ("overlands", "shore_length_m"),
    ("channels", "length_m"),
    ("reservoirs", "area_m2"),
)


def own_areas(model: "Model") -> np.ndarray:
    """The area on which rain falls, by segment."""
    channels = np.zeros(model._streams("length_m").size)
    return _locked(np.concatenate([model._land("area_m2"), channels, model._values("reservoirs", "area_m2")]))


def drainage_areas(model: "Model") -> np.ndarray:
    return _locked(model._network.accumulate(model._own_areas))


def widths(model: "Model") -> np.ndarray:
    """Each overland's width: its channel's length, or its length of shore, or that of a square."""
    network = model._network
    lengths = np.full(network.ids.size, np.nan)
    lengths[network.rows["channels"]] = model._streams("length_m")
    found = lengths[network.receivers[network.rows["overlands"]]]
    for fallback in (model._land("shore_length_m"), np.sqrt(model._land("area_m2"))):
        found = np.where(np.isnan(found), fallback, found)
    return _locked(found)


def note_assumptions(model: "Model") -> None:
    overlands, network = model._tables["overlands"], model._network
    at_lake = network.receivers[network.rows["overlands"]] >= network.rows["reservoirs"].start
    if (square := at_lake & np.isnan(model._land("shore_length_m"))).any():
        warn(
            f"Overlands {listing(overlands['id'][square])} drain to a reservoir and have no "
            "shore_length_m, so each is taken as a square."
        )
    for name, derived in (("width_m", model._widths), ("length_m", model._land("area_m2") / model._widths)):
        if (differs := np.abs(filled(overlands, "overlands", name) / derived - 1) > 1e-3).any():
            warn(
                f"The {name} stored for overlands {listing(overlands['id'][differs])} is not used. "
                "It follows from area_m2 and the channel's length_m; edit those to change it."
            )


def _locked(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
