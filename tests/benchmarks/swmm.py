"""A dwsm model as an EPA SWMM input file, for kinematic-wave routing at the same step."""

import numpy as np
import pandas as pd
from swmm.toolkit import solver


def write_input(path, model, storm, step, hours):
    overlands, channels, ratings = model.overlands, model.channels, model.ratings
    rain = storm.to_frame()
    edges = np.arange(0, storm.duration_h * 3600 + step, step)
    depths = np.diff(np.interp(edges / 3600, rain["time_h"], rain["cumulative_mm"]))
    clock = f"00:{step // 60:02d}:00"

    def node(number):
        return "outlet" if pd.isna(number) else f"n{number}"

    sections = {
        "OPTIONS": [
            "FLOW_UNITS CMS\nINFILTRATION CURVE_NUMBER\nFLOW_ROUTING KINWAVE\nSTART_DATE "
            "01/01/2000\nSTART_TIME 00:00",
            f"END_DATE 01/{1 + hours // 24:02d}/2000\nEND_TIME {hours % 24:02d}:00\nLINK_OFFSETS "
            "DEPTH\nTHREADS 1",
            f"REPORT_STEP {clock}\nWET_STEP {clock}\nDRY_STEP {clock}\nROUTING_STEP {step}",
        ],
        "RAINGAGES": [f"gage VOLUME {clock[:5]} 1 TIMESERIES rain"],
        "TIMESERIES": [
            f"rain {edge / 3600:.6f} {depth:.6f}" for edge, depth in zip(edges, depths, strict=False)
        ],
        "SUBCATCHMENTS": [
            f"s{o.id} gage {node(o.drains_to)} {o.area_m2 / 1e4} 0 {o.width_m} {100 * o.slope} 0"
            for o in overlands.itertuples()
        ],
        # Depression storage stands for the initial abstraction, which SWMM's curve number lacks.
        "SUBAREAS": [
            f"s{o.id} 0.01 {o.manning_n} 0 {0.2 * (25400 / o.curve_number - 254)} 0 OUTLET"
            for o in overlands.itertuples()
        ],
        "INFILTRATION": [f"s{o.id} {o.curve_number} 0.5 7" for o in overlands.itertuples()],
        "JUNCTIONS": [f"n{c.id} 0 50" for c in channels.itertuples()],
        "OUTFALLS": ["outlet 0 FREE"],
        "STORAGE": [
            f"n{number} 0 {rows['stage_m'].max()} 0 FUNCTIONAL 0 0 "
            f"{rows['storage_m3'].max() / rows['stage_m'].max()} 0 0"
            for number, rows in ratings.groupby("reservoir")
        ],
        "CONDUITS": [
            f"c{c.id} n{c.id} {node(c.drains_to)} {c.length_m} {c.manning_n} {c.slope * c.length_m} 0"
            for c in channels.itertuples()
        ],
        "OUTLETS": [
            f"o{r.id} n{r.id} {node(r.drains_to)} 0 TABULAR/DEPTH r{r.id}"
            for r in model.reservoirs.itertuples()
        ],
        "XSECTIONS": [f"c{c.id} TRAPEZOIDAL 15 3 2 2 1" for c in channels.itertuples()],
        "CURVES": [
            f"r{r.reservoir} {'RATING' * (r.stage_m == 0)} {r.stage_m} {r.discharge_m3s}"
            for r in ratings.itertuples()
        ],
    }
    path.write_text(
        "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items()),
        encoding="ascii",
    )


def run(path):
    """Run with no time series saved and no report written. Returns the runoff and routing errors,
    relative."""
    solver.swmm_open(str(path), str(path.with_suffix(".rpt")), str(path.with_suffix(".out")))
    solver.swmm_start(0)
    while solver.swmm_stride(10**7) > 0:
        pass
    solver.swmm_end()
    errors = solver.swmm_get_mass_balance()
    solver.swmm_close()
    return abs(errors[0]) / 100, abs(errors[1]) / 100
