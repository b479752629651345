"""A long reach with a flood plain, routed by EPA SWMM's dynamic wave and by dwsm."""

import numpy as np
import pandas as pd
from swmm.toolkit import shared_enum, solver

import dwsm

LENGTH, PIECES, WIDTH, DEPTH, CHANNEL_N, PLAIN_N, BASE_FLOW, DAYS = (
    40_000.0,
    80,
    20.0,
    2.0,
    0.035,
    0.1,
    3.0,
    8,
)


# SWMM tabulates a section in 50 steps, of which one should end at the banks.
TOP = 5.0


def by_dwsm(slope, plain_width, rain_mm):
    """The discharge at the top and the foot of the reach. `plain_width` is NaN for a kinematic wave."""
    areas = np.linspace(0.1, 1, 19) * WIDTH * DEPTH
    b = np.polyfit(np.log(areas), np.log(WIDTH + 2 * areas / WIDTH), 1)[0]
    a = (WIDTH + 2 * DEPTH) / (WIDTH * DEPTH) ** b
    model = dwsm.Model(
        pd.DataFrame(
            [{"id": 1, "drains_to": 2, "area_m2": 3e8, "slope": 0.01, "manning_n": 0.03, "curve_number": 100}]
        ),
        pd.DataFrame(
            {
                "id": [2, 3],
                "drains_to": [3, None],
                "length_m": [2e4, LENGTH],
                "slope": [0.003, slope],
                "manning_n": CHANNEL_N,
                "perimeter_a": a,
                "perimeter_b": b,
                "flood_plain_width_m": [np.nan, plain_width],
                "flood_plain_n": PLAIN_N,
                "bankfull_area_m2": WIDTH * DEPTH,
                "bankfull_width_m": WIDTH,
            }
        ),
    )
    storm = f"huff2:18h:{rain_mm}mm"
    result = dwsm.run(model, storm, base_flow=BASE_FLOW, step=300, duration=f"{DAYS}d", hydrographs="all")
    return result.hydrograph(2), result.hydrograph(3)


def by_swmm(path, slope, plain_width, inflow):
    """The foot's discharge. The river runs on for half as far again, so that its outfall has no say."""
    count, side = PIECES * 3 // 2, plain_width / 2
    beds = slope * LENGTH / PIECES * np.arange(count, -1, -1)
    left, right = side + 1, side + 1 + WIDTH
    points = [
        (TOP, 0.99),
        (DEPTH, 1),
        (DEPTH, left),
        (0, left + 0.01),
        (0, right - 0.01),
        (DEPTH, right),
        (DEPTH, right + side),
        (TOP, right + side + 0.01),
    ]
    sections = {
        "OPTIONS": [
            "FLOW_UNITS CMS\nFLOW_ROUTING DYNWAVE\nSTART_DATE 01/01/2000",
            f"END_DATE 01/{DAYS + 3:02d}/2000\nROUTING_STEP 20\nREPORT_STEP 01:00:00\nINERTIAL_DAMPING NONE",
            "NORMAL_FLOW_LIMITED FROUDE\nTHREADS 1",
        ],
        "JUNCTIONS": [f"n{at} {bed} {TOP} 0.4" for at, bed in enumerate(beds[:-1])],
        "OUTFALLS": [f"n{count} 0 NORMAL"],
        "CONDUITS": [
            f"c{at} n{at} n{at + 1} {LENGTH / PIECES} {CHANNEL_N} 0 0 {BASE_FLOW}" for at in range(count)
        ],
        "XSECTIONS": [f"c{at} IRREGULAR river 0 0 0 1" for at in range(count)],
        "TRANSECTS": [
            f"NC {PLAIN_N} {PLAIN_N} {CHANNEL_N}\nX1 river {len(points)} {left} {right} 0 0 0 0 0",
            *(f"GR {height} {station}" for height, station in points),
        ],
        "INFLOWS": ["n0 FLOW top"],
        "TIMESERIES": [
            f"top 0 {BASE_FLOW}",
            *(f"top {48 + hour:.5f} {flow:.5f}" for hour, flow in inflow.items()),
        ],
    }
    path.write_text(
        "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items()),
        encoding="ascii",
    )
    solver.swmm_open(str(path), str(path.with_suffix(".rpt")), str(path.with_suffix(".out")))
    solver.swmm_start(0)
    flows = {}
    while (day := solver.swmm_stride(600)) > 0:
        flows[day * 24 - 48] = np.mean(
            [solver.link_get_result(at, shared_enum.LinkResult.FLOW) for at in (PIECES - 1, PIECES)]
        )
        if flows[day * 24 - 48] < 0.8 * max(flows.values()) - 2 * BASE_FLOW:
            break  # the peak has passed
    solver.swmm_end()
    solver.swmm_close()
    return pd.Series(flows).loc[0:]
