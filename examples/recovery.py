"""Calibration recovers known parameters from observations that the model made itself.

python -m examples.recovery
"""

import warnings

import numpy as np
import pandas as pd

import dwsm
from examples.made_up import tiled_basin

TRUTH = {
    "retention": 0.6,
    "overlands.manning_n": 1.8,
    "channels.manning_n": 0.6,
    "overlands.flow_detachment": 2.5,
    "overlands.nitrate_soil_factor": 3.0,
}
STORMS = {"short=huff1:2h:55mm": "II", "long=huff3:8h:60mm": "III", "held back=huff2:4h:80mm": "I"}


def recover(noise: float = 0.0) -> dwsm.Calibration:
    """Each storm is read at 30 irregular times, with this relative error."""
    model, generator, readings = (
        tiled_basin(tile_fraction=0, slope=0.04, flow_detachment=0.02),
        np.random.default_rng(1),
        {},
    )
    true = model.with_values(
        "overlands",
        curve_number=100 / (1 + 0.6 * (100 / 72 - 1)),
        manning_n=0.06 * 1.8,
        flow_detachment=0.02 * 2.5,
        nitrate_soil_factor=3.0,
    ).with_values("channels", manning_n=0.04 * 0.6)
    for storm, wetness in STORMS.items():
        result = dwsm.run(
            true, storm, antecedent=wetness, step="5min", duration="10h", sediment=True, chemicals="nitrate"
        )
        table = pd.DataFrame(
            {
                "time_h": result.hydrographs["time_h"] - 2.5 / 60,  # the middle of each step
                "discharge_m3s": result.hydrographs["discharge_m3s"],
                "sediment_kg_s": result.sediment_graphs["sediment_kg_s"],
                "nitrate_mg_l": result.chemical_graphs["dissolved_mg_l"],
            }
        )
        table = table[table["discharge_m3s"] > 0.02].sample(30, random_state=generator)
        table.iloc[:, 1:] *= generator.normal(1, noise, (30, 3))
        readings[storm.partition("=")[0]] = table
    wetness = dict(zip(readings, STORMS.values(), strict=True))
    return dwsm.calibrate(
        model,
        list(STORMS),
        readings,
        verify="held back",
        parameters=list(TRUTH),
        antecedent=wetness,
        step="5min",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", dwsm.DwsmWarning)
    fits = {"Exact readings": recover(), "5% noise": recover(0.05)}
    print(pd.DataFrame({"True": TRUTH} | {name: fit.parameters for name, fit in fits.items()}).round(3))
    print("Balance errors:", fits["5% noise"].balance_errors)
