"""Small models written as tables."""

import numpy as np
import pandas as pd

import dwsm

CHANNEL = {"length_m": 1000.0, "slope": 0.005, "manning_n": 0.04, "perimeter_a": 3.0, "perimeter_b": 0.45}
OVERLAND = {"area_m2": 2e5, "slope": 0.03, "manning_n": 0.08, "curve_number": 80.0}


def fork_tables():
    """Channels 11 and 12 join 13, which drains to the outlet through pond 20."""
    return {
        "overlands": pd.DataFrame({"id": [1, 2, 3, 4], "drains_to": [11, 11, 12, 13], **OVERLAND}),
        "channels": pd.DataFrame({"id": [11, 12, 13], "drains_to": [13, 13, 20], **CHANNEL}),
        "reservoirs": pd.DataFrame({"id": [20], "drains_to": [None]}),
        "ratings": pd.DataFrame(
            {
                "reservoir": 20,
                "stage_m": [0.0, 1, 2, 4],
                "storage_m3": [0, 4e3, 9e3, 4e4],
                "discharge_m3s": [0.0, 0, 3, 30],
            }
        ),
    }


def fork(**changes):
    """The fork, with columns replaced: fork(overlands={"slope": 0.1})."""
    tables = fork_tables()
    return dwsm.Model(**{name: table.assign(**changes.get(name, {})) for name, table in tables.items()})


def random_model(seed, channels=6, slopes=(1e-3, 0.1)):
    generator = np.random.default_rng(seed)

    def spread(low, high, count):
        return np.exp(generator.uniform(np.log(low), np.log(high), count))

    ids = np.arange(channels) + 2 * channels + 1
    lengths = spread(300, 3000, channels)
    receivers = [None, *(ids[generator.integers(max(0, index - 4), index)] for index in range(1, channels))]
    return dwsm.Model(
        pd.DataFrame({"id": np.arange(2 * channels) + 1, "drains_to": np.repeat(ids, 2)}).assign(
            area_m2=np.repeat(lengths, 2) * spread(30, 600, 2 * channels),
            slope=spread(*slopes, 2 * channels),
            manning_n=spread(0.03, 0.3, 2 * channels),
            curve_number=generator.uniform(65, 98, 2 * channels),
        ),
        pd.DataFrame({"id": ids, "drains_to": receivers, "length_m": lengths}).assign(
            slope=spread(*slopes, channels),
            manning_n=spread(0.025, 0.08, channels),
            perimeter_a=spread(2, 6, channels),
            perimeter_b=generator.uniform(0.1, 0.7, channels),
        ),
    )


def random_storm(seed, size=1.0):
    """Quarter-hour bursts with dry spells between, ending in a heavy one that overtakes the rest."""
    generator = np.random.default_rng(seed)
    depths = generator.exponential(5, 16) * (generator.random(16) < 0.55)
    depths[[0, 7, 8, 9, 10]] = 8, 0, 0, 0, 0
    depths[-2] += 25
    return dwsm.Storm(f"random {seed}", np.arange(17) / 4, np.append(0, np.cumsum(depths)) * size)
