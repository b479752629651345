"""Recovers a Court Creek model from the report's tables, using its 1-year storm alone.

The report prints areas, curve numbers and peaks, but no slopes, roughness or lake ratings. A
kinematic wave depends on slope and roughness only through alpha = sqrt(S)/n, so slopes and shapes
are nominal here and one n a segment is fitted, with one weir length a lake.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import dwsm

PUBLISHED = Path(__file__).parent / "published"
STORMS = {"1yr_24h": "1yr_24h=scs2:24h:2.79in", "10yr_6h": "10yr_6h=scs6h:6h:3.70in"}
FITTED_STORM = "1yr_24h"
CFS, ACRE = 0.3048**3, 4046.8564224

# Fitted one by one, channels are ill-posed. With this pull, an n twice the common one costs as much
# as a peak that is 3.5% off.
PULL = 0.05


def published(storm: str) -> pd.DataFrame:
    return pd.read_csv(PUBLISHED / "results.csv").query("storm == @storm").set_index("id")


def run(model: dwsm.Model, storm: str) -> dwsm.Result:
    return dwsm.run(model, STORMS[storm], step="15min", duration="96h")


def peaks_cfs(model: dwsm.Model, storm: str) -> pd.Series:
    return run(model, storm).segments.set_index("id")["peak_m3s"] / CFS


def assemble(
    overland_n: np.ndarray | float, channel_n: np.ndarray | float, weirs_m: np.ndarray
) -> dwsm.Model:
    """Each lake has upright banks and a broad-crested weir, and starts full."""
    lakes = pd.read_csv(PUBLISHED / "reservoirs.csv")
    heads = 8 * np.linspace(0, 1, 41) ** 2
    ratings = [
        pd.DataFrame({"reservoir": lake.id, "stage_m": heads}).assign(
            storage_m3=heads * lake.surface_area_acres * ACRE, discharge_m3s=1.7 * weir * heads**1.5
        )
        for lake, weir in zip(lakes.itertuples(), weirs_m, strict=True)
    ]
    return dwsm.Model(
        pd.read_csv(PUBLISHED / "overlands.csv").assign(slope=0.04, manning_n=overland_n),
        pd.read_csv(PUBLISHED / "channels.csv").assign(
            slope=0.003, manning_n=channel_n, perimeter_a=3.5, perimeter_b=0.45
        ),
        lakes,
        pd.concat(ratings),
    )


def fit() -> dwsm.Model:
    target = published(FITTED_STORM)["peak_cfs"]
    model = assemble(0.07, 0.05, np.array([5.0, 5.0]))
    overlands, below = model.overlands["id"], [*model.channels["id"], *model.reservoirs["id"]]

    # An overland's peak depends on its own n alone, and falls as n rises, so all are bisected at once.
    low, high = np.full(len(overlands), 0.002), np.full(len(overlands), 2.0)
    for _ in range(24):
        overland_n = np.sqrt(low * high)
        peaks = peaks_cfs(model.with_values("overlands", manning_n=overland_n), FITTED_STORM)
        is_too_high = (peaks[overlands] > target[overlands]).to_numpy()
        low, high = np.where(is_too_high, overland_n, low), np.where(is_too_high, high, overland_n)

    def model_of(logs: np.ndarray) -> dwsm.Model:
        return assemble(overland_n, np.exp(logs[:-2]), np.exp(logs[-2:]))

    def misfit(logs: np.ndarray) -> np.ndarray:
        errors = np.log(peaks_cfs(model_of(logs), FITTED_STORM)[below] / target[below])
        return np.append(errors, PULL * (logs[:-2] - logs[:-2].mean()))

    start = np.log(np.append(model.channels["manning_n"], [5.0, 5.0]))
    return model_of(least_squares(misfit, start, diff_step=0.01, ftol=1e-3).x)
