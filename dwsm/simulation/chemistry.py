"""A chemical on a model's land, as the chemical kernels take it."""

import numpy as np

from delineation.standard_tables import standard_table
from dwsm.model.chemical import PRESETS, Chemical
from dwsm.model.model import Model
from dwsm.processes.topsoil import Topsoil
from dwsm.simulation.erosion import bulk_density
from dwsm.simulation.losses import initial_water, warn_of_defaults
from gis_data.messages import DwsmError, listing, warn

MIXING_LAYERS = 5
BELOW_MIXING_M = 0.1  # one more layer; what passes it has leached
CARBON_IN_ORGANIC_MATTER = 1 / 1.72


class Chemistry:
    """Arrays are by overland, in SI. The topsoil lies under the pervious share of each."""

    def __init__(self, model: Model, chemical: Chemical, antecedent: str) -> None:
        def land(name: str) -> np.ndarray:
            return model._values("overlands", name)

        self.name, values = chemical.name, chemical._values
        self.in_rain = values.get("rain_mg_l", 0.0) * 1e-3
        self.limit = values.get("limit_mg_l", np.nan) * 1e-3
        self.renewal = values["renewal_s"]
        self.soil_areas = land("area_m2") * np.maximum(1 - land("impervious_fraction"), 1e-9)
        carbon = land("organic_matter_fraction") * CARBON_IN_ORGANIC_MATTER
        self.kds = (values.get("koc_l_kg", 0.0) * carbon + values.get("kd_l_kg", 0.0)) * 1e-3
        self.kd_in_streams = float(np.average(self.kds, weights=land("area_m2")))
        warn_of_defaults(
            model, self.name, ("porosity",) + ("organic_matter_fraction",) * ("koc_l_kg" in values), ()
        )

        mixing_depth = values["mixing_depth_mm"] * 1e-3
        tops = np.linspace(0, mixing_depth, MIXING_LAYERS + 1)
        thicknesses = np.diff(tops, append=mixing_depth + BELOW_MIXING_M)
        soil_masses, water = np.outer(bulk_density(model), thicknesses), initial_water(model, antecedent)
        self._reach = np.append(np.exp(-values["mixing_decay_per_cm"] * 100 * tops[:-1]), 0.0)
        self._capacities = np.outer(np.maximum(water, 1e-3), thicknesses) + self.kds[:, None] * soil_masses
        self._deficits = np.outer(land("porosity") - water, thicknesses)

        column = f"{self.name}_mg_kg"
        own = land(column) if column in model._tables["overlands"] else np.full(water.size, np.nan)
        treated = (
            _treated_shares(model, chemical) * np.isnan(own) if np.isnan(own).any() else np.zeros(own.size)
        )
        in_soil = treated * values.get("soil_mg_kg", values.get("background_mg_kg", 0.0)) + (
            1 - treated
        ) * values.get("background_mg_kg", 0.0)
        self.applied = treated * values.get("rate_kg_ha", 0.0) * 1e-4 * land("area_m2")
        remaining = 0.5 ** (values.get("days_since_application", 0.0) / values.get("half_life_d", np.inf))
        spread = np.clip(values["application_depth_mm"] * 1e-3 - tops, 0, thicknesses) / (
            values["application_depth_mm"] * 1e-3
        )
        self._masses = np.where(np.isnan(own), in_soil, own)[:, None] * 1e-6 * soil_masses
        self._masses += np.outer(self.applied * remaining / self.soil_areas, spread)
        self.initial = self._masses.sum(axis=1) * self.soil_areas
        _warn_of_amounts(
            chemical,
            has_source=bool(self.initial.any() or self.in_rain),
            uses_amounts=bool(np.isnan(own).any()),
        )

    def topsoil(self, row: int) -> Topsoil:
        return Topsoil(
            self._masses[row].copy(), self._capacities[row].copy(), self._deficits[row].copy(), self._reach
        )


def _treated_shares(model: Model, chemical: Chemical) -> np.ndarray:
    overlands, covers = model._tables["overlands"], chemical._values.get("covers")
    if covers is None:
        return np.ones(len(overlands))
    shares = model._tables.get("land_shares")
    if shares is None and "cover" in overlands:
        shares = overlands[["id", "cover"]].dropna().assign(share=1.0)
    if shares is None:
        warn(
            f"The model does not record its land covers, so {chemical.name} is put on all the land, not "
            f"just on {listing(covers)}."
        )
        return np.ones(len(overlands))
    known = {*standard_table("covers").index, *shares["cover"].dropna()}
    if unknown := [cover for cover in covers if cover not in known]:
        raise DwsmError(
            f"--chemical {chemical.name}: the cover {listing(unknown)} is not known. This model has: "
            f"{listing(shares['cover'].unique(), 25)}."
        )
    treated = shares[shares["cover"].isin(covers)].groupby("id")["share"].sum()
    return np.minimum(treated.reindex(overlands["id"], fill_value=0.0).to_numpy(), 1.0)


def _warn_of_amounts(chemical: Chemical, has_source: bool, uses_amounts: bool) -> None:
    name, values = chemical.name, chemical._values
    if not has_source:
        warn(
            f"There is no {name} on this land. Give it a rate_kg_ha or a soil_mg_kg, on covers that the "
            "model has."
        )
    elif name in PRESETS and uses_amounts and not {"rate_kg_ha", "soil_mg_kg"} & set(chemical._given):
        amount, key = (
            (
                f"{values['rate_kg_ha']:g} kg/ha applied {values['days_since_application']:g} days before",
                "rate_kg_ha",
            )
            if "rate_kg_ha" in values
            else (f"{values['soil_mg_kg']:g} mg/kg of topsoil", "soil_mg_kg")
        )
        warn(
            f"{name} is taken as {amount} on {listing(values['covers'])}. Give your own, as in --chemical "
            f"{name}:{key}=2."
        )
    if values.get("days_since_application") and "half_life_d" not in values:
        warn(f"{name} has no half_life_d, so none of it has decayed since the application.")
