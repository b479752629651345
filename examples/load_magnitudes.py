"""Default sediment yields beside MUSLE, and atrazine losses as a share of that applied.

python -m examples.load_magnitudes
"""

import math
import warnings

import pandas as pd

import dwsm
from delineation.standard_tables import standard_table

SLOPES = (0.01, 0.02, 0.04, 0.08, 0.15)
STORMS = ("scs2:24h:2.5in", "scs2:24h:5in", "huff1:1h:1.8in", "huff2:6h:3in")
FIELD_AREA, FIELD_LENGTH = 1e5, 60.0
ROW_CROP_C = 0.2  # USLE's cover factor, as SWAT has it for corn


def field(slope: float, cover: str = "row_crops", texture: str = "silt_loam", group: str = "b") -> dwsm.Model:
    """Ten hectares with the defaults that a build gives that cover and soil."""
    land, soil = standard_table("covers").loc[cover], standard_table("textures").loc[texture]
    overland = {
        "id": 1,
        "drains_to": 2,
        "area_m2": FIELD_AREA,
        "slope": slope,
        "cover": cover,
        **land[4:],
        **soil[1:],
    }
    overland |= {"curve_number": land[f"cn_{group}"], "manning_n": land["sheet_flow_n"] * 50 / FIELD_LENGTH}
    ditch = {
        "id": 2,
        "drains_to": None,
        "length_m": FIELD_AREA / FIELD_LENGTH,
        "slope": 0.01,
        "manning_n": 0.05,
    }
    return dwsm.Model(
        pd.DataFrame([overland]), pd.DataFrame([ditch | {"perimeter_a": 3.0, "perimeter_b": 0.45}])
    )


def musle_t(volume_m3: float, peak_m3s: float, k: float, c: float, length: float, slope: float) -> float:
    """Williams's modified USLE, as SWAT has it."""
    sine = math.sin(math.atan(slope))
    ls = (length / 22.1) ** (0.6 * (1 - math.exp(-35.835 * slope))) * (65.41 * sine**2 + 4.56 * sine + 0.065)
    return 11.8 * (volume_m3 * peak_m3s) ** 0.56 * k * ls * c


def yield_and_musle(model: dwsm.Model, storm: str, loss: str = "curve-number") -> tuple[float, float]:
    """Tonnes from the field; MUSLE is given the same runoff."""
    result = dwsm.run(model, storm, sediment=True, loss=loss)
    flow, overland = result.segments.iloc[0], model.overlands.iloc[0]
    expected = musle_t(
        flow["volume_m3"], flow["peak_m3s"], overland["usle_k"], ROW_CROP_C, FIELD_LENGTH, overland["slope"]
    )
    return result.sediment["yield_t"][0], expected


def atrazine_loss_pct(model: dwsm.Model, storm: str) -> float:
    own = dwsm.run(model, storm, chemicals="atrazine").chemicals.iloc[0]
    return 100 * own["load_kg"] / own["applied_kg"]


def main() -> None:
    warnings.simplefilter("ignore", dwsm.DwsmWarning)
    print(f"| | {' | '.join(f'`{storm}`' for storm in STORMS)} |\n" + "|---" * (len(STORMS) + 1) + "|")
    cases = [(f"{slope:.0%} slope", field(slope)) for slope in SLOPES]
    cases += [
        (f"4%, {texture.replace('_', ' ')}", field(0.04, texture=texture, group=group))
        for texture, group in (("sandy_loam", "b"), ("silty_clay", "d"))
    ]
    for name, model in cases:
        pairs = [yield_and_musle(model, storm) for storm in STORMS]
        print(
            f"| Row crops, {name} | "
            + " | ".join(f"{ours / 10:.2g} ({ours / musle:.2f})" for ours, musle in pairs)
            + " |"
        )
    for cover in ("pasture", "deciduous_forest"):
        yields = [yield_and_musle(field(0.08, cover), storm)[0] / 10 for storm in STORMS]
        print(
            f"| {cover.replace('_', ' ').capitalize()}, 8% slope | "
            + " | ".join(f"{each:.1g}" for each in yields)
            + " |"
        )
    for group in "bd":
        losses = [atrazine_loss_pct(field(0.04, group=group), storm) for storm in STORMS]
        print(
            f"| Atrazine lost, group {group.upper()} | "
            + " | ".join(f"{loss:.1f}%" for loss in losses)
            + " |"
        )


if __name__ == "__main__":
    main()
