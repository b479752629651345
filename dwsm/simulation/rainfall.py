"""Decides which gages' rain falls on each segment."""

import numpy as np
import pandas as pd

from dwsm.model.model import Model
from dwsm.rain.storm import Storm
from gis_data.messages import DwsmError, listing, warn
from gis_data.units import squash

Mix = tuple[tuple[str, float], ...]  # the storm's gages, and their weights


def gage_mixes(model: Model, storm: Storm) -> list[Mix]:
    """One mix a segment; an empty one where no rain falls on it."""
    network, gages = model._network, list(storm._curves)
    is_wetted = (model._own_areas > 0).tolist()
    if len(gages) == 1:
        if gages[0] and len(own := {gage for mix in _assigned(model).values() for gage, _ in mix}) > 1:
            warn(
                f"Storm {storm.name} has only gage {gages[0]}, so it covers the basin in place of "
                f"{listing(sorted(own))}."
            )
        whole: Mix = ((gages[0], 1.0),)
        return [whole if wetted else () for wetted in is_wetted]

    assigned = _assigned(model)
    ids = network.ids.tolist()
    if bare := [
        number for number, wetted in zip(ids, is_wetted, strict=True) if wetted and number not in assigned
    ]:
        raise DwsmError(
            f"Storm {storm.name} has the gages {listing(gages)}, but segments {listing(bare)} have no "
            "raingage. Build with --raingages, fill in the raingage column, or pick one gage with --gage."
        )
    needed = {
        gage for number, wetted in zip(ids, is_wetted, strict=True) if wetted for gage, _ in assigned[number]
    }
    spelled = {gage: _match(gage, gages) for gage in needed}
    if absent := sorted(gage for gage, match in spelled.items() if match is None):
        raise DwsmError(
            f"Storm {storm.name} has no rain for the model's gage {listing(absent)}; it has "
            f"{listing(gages)}. Add that gage to the rain file, or change the model's raingage column."
        )
    return [
        tuple((str(spelled[gage]), share) for gage, share in assigned[number]) if wetted else ()
        for number, wetted in zip(ids, is_wetted, strict=True)
    ]


def mixed(mix: Mix, depths: dict[str, np.ndarray]) -> np.ndarray:
    if len(mix) == 1:
        return depths[mix[0][0]]
    return np.sum([share * depths[gage] for gage, share in mix], axis=0)


def _match(gage: str, names: list[str]) -> str | None:
    """The same name, or the only one that differs just in case, punctuation or leading zeros."""
    alike = [name for name in names if squash(name).lstrip("0") == squash(gage).lstrip("0")]
    return gage if gage in names else alike[0] if len(alike) == 1 else None


def _assigned(model: Model) -> dict[int, Mix]:
    assigned: dict[int, Mix] = {}
    if (shares := model._tables.get("raingage_shares")) is not None:
        weights = shares["share"] / shares.groupby("id")["share"].transform("sum")
        for number, gage, weight in zip(shares["id"], shares["raingage"], weights, strict=True):
            assigned[number] = (*assigned.get(number, ()), (gage, weight))
    for table in (model._tables["overlands"], model._tables["reservoirs"]):
        if "raingage" in table:
            named = zip(table["id"], table["raingage"], strict=True)
            assigned |= {number: ((gage, 1.0),) for number, gage in named if pd.notna(gage)}
    return assigned
