"""The picture of a continuous run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dwsm.model.model import Model
from dwsm.reporting.display_units import Unit, UnitSystem
from dwsm.reporting.map_layers import ANNUAL_MAPS
from dwsm.reporting.map_plots import add_polygons, draw_network
from dwsm.reporting.plots import SERIES_COLOURS, literal, typeset
from dwsm.studies.ranking import POTENTIALS

_WATER = ("groundwater", "lateral_flow", "tile_flow", "surface_runoff")
_LOADS = ("base_flow", "tile_flow", "surface_runoff", "on_sediment")
_COLOURS = dict(
    zip(
        ("groundwater", "surface_runoff", "tile_flow", "on_sediment", "", "lateral_flow"),
        SERIES_COLOURS,
        strict=False,
    )
)
_COLOURS["base_flow"] = _COLOURS["groundwater"]


def annual_figure(
    model: Model, tables: Mapping[str, pd.DataFrame], units: UnitSystem, with_map: bool = True
) -> Figure:
    annual, monthly = (tables[f"simulation_{name}"] for name in ("annual", "monthly"))
    figure = Figure(figsize=(14, 8.4), layout="constrained")
    panels = [figure.add_subplot(2, 3, number) for number in range(1, 7)]
    depth = Unit(units.depth.label, units.depth.size * 1e3)
    # As months of the usual length, so that a record's partial ones count for what they are.
    regime = monthly.groupby("month").sum().reindex(range(1, 13))
    regime = regime.div(regime["days"], axis=0) * 30.44
    _stack(
        panels[0],
        annual.set_index("year"),
        {name: f"{name}_mm" for name in _WATER},
        depth,
        "Water to the streams, by year",
    )
    _stack(
        panels[1], regime, {name: f"{name}_mm" for name in _WATER}, depth, "Regime: the mean of each month"
    )
    for name, style in (("precipitation", "-"), ("evapotranspiration", ":")):
        panels[1].plot(
            regime[f"{name}_mm"] / depth.size, style, color="black", lw=1.2, label=name.capitalize()
        )
    panels[1].set_xticks(range(1, 13), list("JFMAMJJASOND"))
    panels[1].legend(handles=panels[1].lines, frameon=False, fontsize=8, loc="upper left")
    curve = tables["simulation_flow_duration"]
    panels[2].plot(
        curve["exceeded_pct"],
        curve["discharge_m3s"].where(curve["discharge_m3s"] > 1e-6 * curve["discharge_m3s"].max())
        / units.discharge.size,
        color=SERIES_COLOURS[0],
    )
    panels[2].set(
        title="Flow duration at the outlet",
        xlabel="Days on which it is exceeded (%)",
        ylabel=typeset(units.discharge.label),
        xlim=(0, 100),
    )
    panels[2].set_yscale("log" if curve["discharge_m3s"].any() else "linear")
    panels[2].grid(alpha=0.25)
    for axes, substance in zip(panels[3:], ("nitrogen", "phosphorus"), strict=False):
        columns = {name: f"{substance}_{name}_kg_ha" for name in _LOADS}
        _stack(
            axes,
            annual.set_index("year"),
            columns,
            units.nutrient_yield,
            f"{substance.capitalize()} to the streams, by year",
        )
    if with_map and hasattr(tables["annual_nitrate"], "crs"):
        _draw_nitrate(panels[5], model, tables["annual_nitrate"], units)
    else:
        _draw_budget(panels[5], tables["simulation_budget"], units)
    name = f"{literal(model.path.stem)}: " if model.path else ""
    partial = "; a year that is only partly covered is marked *" * bool((annual["days"] < 365).any())
    figure.suptitle(
        f"{name}{annual['year'].min()} to {annual['year'].max()}{partial}",
        x=0.01,
        ha="left",
        fontsize=14,
        fontweight="bold",
    )
    return figure


def _stack(axes: Axes, table: pd.DataFrame, columns: Mapping[str, str], unit: Unit, title: str) -> None:
    bottom = np.zeros(len(table))
    for name, column in columns.items():
        if (values := table[column].fillna(0).to_numpy() / unit.size).any():
            axes.bar(
                table.index,
                values,
                bottom=bottom,
                color=_COLOURS[name],
                label=name.replace("_", " ").capitalize(),
            )
            bottom = bottom + values
    if table.index.name == "year":
        years = table.index[:: len(table) // 7 + 1]
        axes.set_xticks(years, [f"{year}{'*' * int(table['days'][year] < 365)}" for year in years])
        axes.set_ylim(0, 1.25 * bottom.max() or 1)
        if bottom.any():
            axes.legend(frameon=False, fontsize=8, ncols=2, loc="upper left")
    axes.set(title=title, ylabel=unit.label)


def _draw_nitrate(axes: Axes, model: Model, land: pd.DataFrame, units: UnitSystem) -> None:
    land, colours = (
        land[land.geometry.notna()],
        dict(zip(POTENTIALS, ANNUAL_MAPS["annual_nitrate"].colours, strict=True)),
    )
    add_polygons(
        axes,
        land.geometry,
        draw_network(axes, model, units),
        facecolors=list(land["potential"].map(colours)),
        edgecolors="#555555",
        linewidths=0.3,
    )
    for level, values in land.groupby("potential", sort=False)["nitrate_kg_ha"]:
        axes.fill(
            [],
            [],
            color=colours[level],
            label=(
                f"{units.nutrient_yield.number(values.min())} to {units.nutrient_yield.number(values.max())}"
            ),
        )
    axes.legend(
        frameon=False, fontsize=8, title=units.nutrient_yield.label, loc="upper left", bbox_to_anchor=(0.9, 1)
    )
    axes.set_title("Nitrate from the land in a year")


def _draw_budget(axes: Axes, budget: pd.DataFrame, units: UnitSystem) -> None:
    rows = budget[
        (budget["substance"] == "nitrogen")
        & budget["role"].isin(["in", "out", "outlet"])
        & (budget["per_year"] > 0.005)
    ]
    colours = rows["role"].map({"in": SERIES_COLOURS[2], "out": "#999999", "outlet": SERIES_COLOURS[1]})
    axes.bar_label(
        axes.barh(
            rows["pathway"].str.replace("_", " "),
            rows["per_year"] / units.nutrient_yield.size,
            color=list(colours),
        ),
        fmt="%.3g",
        fontsize=8,
        padding=2,
    )
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.set(title="Nitrogen in and out, in a year", xlabel=units.nutrient_yield.label)
