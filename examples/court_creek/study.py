"""Repeats the Court Creek study of Borah and Bera (2000): fit the 1-year storm, predict the 10-year.

    python -m examples.court_creek.study [FOLDER]

With a folder, the fitted model and a picture are saved there.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import dwsm
from examples.court_creek.fit import ACRE, CFS, STORMS, fit, peaks_cfs, published, run

ACRE_FOOT = ACRE * 0.3048
RICE_LAKE, SPOON_VALLEY_LAKE, NORTH_CREEK = 118, 119, 104


def scores(model: dwsm.Model, storm: str) -> dict[str, float]:
    """Errors and agreements, in percent except for the excess."""
    result, printed = run(model, storm), published(storm)
    errors = 100 * (peaks_cfs(model, storm) / printed["peak_cfs"] - 1)
    overlands = model.overlands.set_index("id")
    excess_in = result.overlands.set_index("id")["excess_mm"] / 25.4

    def same_third(layer: str, values: pd.Series) -> float:
        theirs = pd.qcut(values.rank(ascending=False, method="first"), 3, labels=["high", "moderate", "low"])
        return (
            100 * (result.maps[layer].set_index("id")["potential"][theirs.index] == theirs.astype(str)).mean()
        )

    return {
        "largest excess error, in": (excess_in - printed["excess_in"]).abs().max(),
        "median overland peak error": errors[overlands.index].abs().median(),
        "median channel peak error": errors[model.channels["id"]].abs().median(),
        "outlet peak error": errors[model.outlet],
        "North Creek peak error": errors[NORTH_CREEK],
        "same third by unit-width peak": same_third(
            "runoff_potential_peak", printed["unit_peak_cfs_per_ft"].dropna()
        ),
        "same third by volume": same_third(
            "runoff_potential_volume", printed["volume_acft"][overlands.index]
        ),
    }


def lake_effects(model: dwsm.Model) -> dict[str, float]:
    """The percentage by which each lake cuts the 1-year peak, at its dam and at the outlet."""
    peaks, channels = peaks_cfs(model, "1yr_24h"), model.channels
    inflow = {
        lake: channels.loc[channels["drains_to"] == lake, "id"].item()
        for lake in (RICE_LAKE, SPOON_VALLEY_LAKE)
    }
    below_dam = model.reservoirs.set_index("id")["drains_to"][SPOON_VALLEY_LAKE]
    without = dwsm.Model(
        model.overlands,
        channels.replace({"drains_to": {SPOON_VALLEY_LAKE: below_dam}}),
        model.reservoirs.query("id == @RICE_LAKE"),
        model.ratings.query("reservoir == @RICE_LAKE"),
    )
    return {
        "Rice Lake dam": 100 * (1 - peaks[RICE_LAKE] / peaks[inflow[RICE_LAKE]]),
        "Spoon Valley dam": 100 * (1 - peaks[SPOON_VALLEY_LAKE] / peaks[inflow[SPOON_VALLEY_LAKE]]),
        "outlet": 100 * (1 - peaks[model.outlet] / peaks_cfs(without, "1yr_24h")[model.outlet]),
    }


def water_gained(model: dwsm.Model, storm: str) -> pd.DataFrame:
    """What each channel gives out beyond what it is given, in acre-feet: as published, and here."""
    receivers = pd.concat([model.overlands, model.channels, model.reservoirs]).set_index("id")["drains_to"]
    drained = dwsm.run(model, STORMS[storm], step="15min", duration="365d")  # the large lake takes months
    ours = drained.segments.set_index("id")["volume_m3"] / ACRE_FOOT
    volumes = pd.DataFrame({"published": published(storm)["volume_acft"], "dwsm": ours})
    return (volumes - volumes.groupby(receivers).sum()).loc[model.channels["id"]]


def picture(model: dwsm.Model) -> Figure:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    peaks, water = figure.subplots(1, 2, width_ratios=(2, 3))
    ours, theirs = peaks_cfs(model, "10yr_6h"), published("10yr_6h")["peak_cfs"]
    for name, colour in (("overlands", "#e69f00"), ("channels", "#0072b2"), ("reservoirs", "#000000")):
        ids = model.table(name)["id"]
        peaks.loglog(theirs[ids], ours[ids], "o", ms=4, color=colour, label=name)
    peaks.axline((100, 100), (1000, 1000), color="grey", lw=0.8)
    peaks.set(
        xlabel="Published peak (cfs)",
        ylabel="Predicted peak (cfs)",
        title="The 10-year storm, which was not fitted",
    )
    peaks.legend(frameon=False)
    gains = water_gained(model, "1yr_24h")
    water.bar(gains.index, gains["published"], color="#d55e00", label="published")
    water.plot(gains.index, gains["dwsm"], "o", ms=3, color="black", label="dwsm")
    water.set(
        xlabel="Channel",
        ylabel="Outflow less inflow (acre-feet)",
        title="Water made or lost in the 1-year storm",
    )
    water.legend(frameon=False)
    return figure


def main(folder: str | None = None) -> None:
    model = fit()
    print(pd.DataFrame({storm: scores(model, storm) for storm in STORMS}).round(3), end="\n\n")
    print("Peak cut, %:", {place: round(float(cut), 1) for place, cut in lake_effects(model).items()})
    alphas = np.sqrt(model.overlands["slope"]) / model.overlands["manning_n"]
    print(
        "Overland alpha, 10th, 50th and 90th percentiles:", alphas.quantile([0.1, 0.5, 0.9]).round(1).tolist()
    )
    for storm in STORMS:
        gains, result = water_gained(model, storm), run(model, storm).storms.iloc[0]
        print(
            f"\n{storm}: outlet {result['peak_m3s'] / CFS:,.0f} cfs, balance error "
            f"{result['water_balance_error']:.0e}"
        )
        print("Acre-feet gained by channels:", gains.agg(["sum", "min", "max"]).round(2).to_dict())
    if folder:
        model.save(Path(folder) / "model", overwrite=True)
        picture(model).savefig(Path(folder) / "court_creek.png", dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:2])
