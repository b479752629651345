"""The outlet's peak when one basin is divided into about 12, 40 and 120 channels.

python -m examples.divisions [REFERENCE_DATA_FOLDER]
"""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import dwsm

STORMS = ("scs2:24h:3.45in", "scs6h:6h:3.7in")
BASINS: dict[str, dict[str, Any]] = {
    "Coweeta": {
        "dem": "coweeta/dem_raw.tif",
        "outlet": (1133987.7, 1408716.8),
        "landuse": "coweeta/land_cover.tif",
        "soils": "coweeta/shapes.gpkg",
    },
    "Youwuzhen": {"dem": "youwuzhen/dem.tif", "outlet": (39444813.9, 2840490.8), "default_cover": "orchard"},
    "Turkey Bayou": {"dem": "delta/meras_100m_dem.tif", "outlet": (-90.432, 33.5167), "z_unit": "ft"},
    "Ohio farmland": {
        "dem": "ohio/DEDNM.asc",
        "outlet": (717143.9, 4476032.3),
        "dem_crs": "EPSG:26916",
        "breach": "100m",
    },
}


def main(folder: str = os.environ.get("DWSM_REFERENCE_DATA", "../shared/data")) -> None:
    if not Path(folder).is_dir():
        print(f"Skipped: there is no reference data in {folder}.")
        return
    warnings.simplefilter("ignore", dwsm.DwsmWarning)
    print(
        f"| Basin | km² | Channels | {' | '.join(f'`{storm}`, m³/s | Spread' for storm in STORMS)} |\n"
        + "|---" * 7
        + "|"
    )
    for name, options in BASINS.items():
        paths = {key: Path(folder) / options[key] for key in ("dem", "landuse", "soils") if key in options}
        models = [dwsm.build(**options | paths, channels=count) for count in (12, 40, 120)]
        cells = [
            name,
            f"{models[0].area_m2 / 1e6:.3g}",
            ", ".join(str(len(model.channels)) for model in models),
        ]
        for storm in STORMS:
            peaks = [dwsm.run(model, storm).storms["peak_m3s"][0] for model in models]
            cells += [", ".join(f"{peak:.3g}" for peak in peaks), f"{max(peaks) / min(peaks) - 1:.0%}"]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:2])
