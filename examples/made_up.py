"""Made-up weather and a made-up tiled basin, for the examples and tests that need no data."""

import numpy as np
import pandas as pd

import dwsm


def weather_table(years: int, seed: int = 0, first_year: int = 1990) -> pd.DataFrame:
    """About the climate of central Illinois: 11 °C, and 1,000 mm on a hundred days a year."""
    generator, dates = (
        np.random.default_rng(seed),
        pd.date_range(f"{first_year}-01-01", f"{first_year + years - 1}-12-31"),
    )
    summer = -np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / 365)
    air = 11 + 14 * summer + pd.Series(generator.normal(0, 9, dates.size)).ewm(alpha=0.35).mean().to_numpy()
    rain = generator.gamma(0.7, 13.5 + 3.5 * summer) * (generator.random(dates.size) < 0.29)
    return pd.DataFrame(
        {
            "date": dates,
            "precip_mm": rain.round(1),
            "tmax_c": (air + 5.5).round(1),
            "tmin_c": (air - 5.5).round(1),
        }
    )


def tiled_basin(**columns: float) -> dwsm.Model:
    """Four square kilometres of flat, tile-drained row crops. `columns` replace the overlands'."""
    land = {
        "area_km2": 1.0,
        "slope": 0.008,
        "manning_n": 0.06,
        "curve_number": 72.0,
        "cropland_fraction": 1.0,
        "tile_fraction": 0.9,
    }
    ditch = {"length_m": 2000.0, "slope": 0.001, "manning_n": 0.04, "perimeter_a": 3.0, "perimeter_b": 0.45}
    return dwsm.Model(
        pd.DataFrame({"id": [1, 2, 3, 4], "drains_to": [11, 11, 12, 12], **land | columns}),
        pd.DataFrame({"id": [11, 12], "drains_to": [12, None], **ditch}),
    )
