"""Made-up terrain and layers whose right answers are known from how they are drawn."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from scipy import ndimage

CRS = "EPSG:32616"
LEFT, TOP, CELL = 500_000.0, 4_400_000.0, 10.0
TRANSFORM = Affine(CELL, 0, LEFT, 0, -CELL, TOP)

# The valley: 120 rows by 61 columns, draining south along column 30.
ROWS, COLUMNS, AXIS = 120, 61, 30
VALLEY_SLOPE, SIDE_SLOPE = 0.01, 0.05
VALLEY_AREA = ROWS * COLUMNS * CELL**2


def centre(row, column):
    return LEFT + (column + 0.5) * CELL, TOP - (row + 0.5) * CELL


def block(first_row, last_row, first_column=0, last_column=COLUMNS - 1):
    """The outline of a rectangle of cells."""
    return shapely.box(
        LEFT + first_column * CELL,
        TOP - (last_row + 1) * CELL,
        LEFT + (last_column + 1) * CELL,
        TOP - first_row * CELL,
    )


OUTLET = centre(ROWS - 1, AXIS)


def valley():
    """Two planes that meet at a straight stream."""
    rows, columns = np.indices((ROWS, COLUMNS))
    return 100 + VALLEY_SLOPE * CELL * (ROWS - 1 - rows) + SIDE_SLOPE * CELL * np.abs(columns - AXIS)


def hills(seed, shape=(90, 110), smoothing=4.0):
    """Random hills, full of pits, on ground that falls toward the middle of the south edge."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), smoothing)
    rows, columns = np.indices(shape)
    return 200 + 2 * noise / noise.std() - 0.3 * rows + 0.25 * np.abs(columns - shape[1] * 0.47)


def write_raster(path, values, crs=CRS, transform=TRANSFORM, dtype="float32", unit=None, **options):
    options.setdefault("driver", "GTiff")
    rows, columns = values.shape
    with rasterio.open(
        path, "w", width=columns, height=rows, count=1, crs=crs, transform=transform, dtype=dtype, **options
    ) as file:
        file.write(values.astype(dtype), 1)
        if unit:
            file.units = (unit,)
    return Path(path)


def write_features(path, geometry, crs=CRS, to_crs=None, layer=None, **columns):
    features = gpd.GeoDataFrame(columns, geometry=list(geometry), crs=crs)
    (features.to_crs(to_crs) if to_crs else features).to_file(path, layer=layer)
    return Path(path)


def write_text(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


def halves(north, south):
    """A raster of the valley with one value on its northern 30 rows, a quarter of it, and another on
    the rest."""
    return np.where(np.indices((ROWS, COLUMNS))[0] < 30, north, south)


HALVES = [block(-5, 29, -5, 70), block(30, 130, -5, 70)]


def build_valley(heights=None, **options):
    import dwsm

    options.setdefault("outlet", OUTLET)
    if "channel_area" not in options:
        options.setdefault("channels", 1)
    return dwsm.build(
        write_raster("valley.tif", valley() if heights is None else heights, unit="metre"), **options
    )


def basin_mean(model, column):
    overlands = model.overlands
    return np.average(overlands[column], weights=overlands["area_m2"])
