"""Tests Motsinger's (2015) finding on a made-up tiled basin, over 30 years.

    python -m examples.tiled_land

Filter strips do little for nitrate, since the tiles run under them. So does a wetland that takes only surface
runoff, as SWAT's must. One that receives the tile flow removes much more.
"""

import warnings

import pandas as pd

import dwsm
from examples.made_up import tiled_basin, weather_table

PRACTICES = {
    "Filter strips, 1 part in 40": "filter-strip",
    "Wetland of 2%, surface runoff only": "wetland:area_ratio=0.02,tile_share=0",
    "Wetland of 2%, tile flow only": "wetland:area_ratio=0.02,surface_share=0",
    "Wetland of 2%, both": "wetland:area_ratio=0.02",
    **{
        name: name
        for name in (
            "cover-crop",
            "late-application",
            "lower-rate",
            "controlled-drainage",
            "no-till",
            "grass",
        )
    },
}


def changes(years: int = 30) -> pd.DataFrame:
    scenarios = [dwsm.Scenario(name).with_practice(practice) for name, practice in PRACTICES.items()]
    summary = dwsm.compare(
        tiled_basin(), scenarios, dwsm.read_weather(weather_table(years)), latitude=40
    ).summary
    table = summary.pivot(index="scenario", columns="measure", values="change_pct").loc[list(PRACTICES)]
    tested = summary[summary["measure"] == "nitrate_kg"].set_index("scenario")["p_value"]
    return table[["nitrate_kg", "phosphorus_kg", "sediment_t"]].assign(p_for_nitrate=tested)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dwsm.DwsmWarning)
    print("Change at the outlet, in percent", changes().to_string(float_format="{:.3g}".format), sep="\n")
