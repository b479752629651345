"""The map shapes of the segments: polygons that tile the basin, and channel lines."""

import numpy as np
import shapely
from rasterio.features import shapes

from delineation.basin import Basin
from delineation.network import Link
from delineation.zones import RING, Zones


def zone_polygons(zones: Zones) -> np.ndarray:
    """One multipolygon a zone. The work is in cell units, where every coordinate is exact."""
    basin, grid = zones.basin, zones.basin.grid
    raster = np.full(grid.size, -1, dtype=np.int32)
    raster[basin.cells] = zones.of_member
    raster[basin.cells[zones.on_channel]] = -1
    raster = raster.reshape(grid.shape)
    land: list[list[shapely.Polygon]] = [[] for _ in range(zones.count)]
    for shape, zone in shapes(raster, mask=raster >= 0):
        shell, *holes = map(np.array, shape["coordinates"])
        land[int(zone)].append(shapely.Polygon(shell, holes))
    polygons = np.array([shapely.MultiPolygon(parts) for parts in land], dtype=object)

    centres = np.column_stack(np.divmod(basin.cells[zones.on_channel], grid.columns)[::-1]) + 0.5
    left = zones.of_member[zones.on_channel]
    for side, (start, stop) in enumerate([(zones.exits, zones.entries), (zones.entries, zones.exits)]):
        banks = np.split(_sectors(centres, start, stop), np.flatnonzero(np.diff(left)) + 1)
        for zone, bank in zip(np.unique(left) + side, banks, strict=False):
            polygons[zone] = shapely.union(polygons[zone], shapely.coverage_union_all(bank))

    placed = shapely.transform(
        shapely.simplify(polygons, 0), lambda xy: xy * (grid.dx, -grid.dy) + (grid.left, grid.top)
    )
    return np.array([shapely.MultiPolygon(list(shapely.get_parts(shape))) for shape in placed], dtype=object)


def basin_outline(basin: Basin) -> shapely.MultiPolygon:
    inside = np.zeros(basin.grid.size, dtype=np.uint8)
    inside[basin.cells] = 1
    inside = inside.reshape(basin.grid.shape)
    parts = shapes(inside, mask=inside, transform=basin.grid.transform)
    return shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])


def channel_line(basin: Basin, link: Link) -> shapely.LineString:
    """Drawn downstream, to the centre of the cell that it drains to, or half a cell past the outlet."""
    members = link.members
    points = basin.centres(np.append(members[::-1], basin.parent[members[0]]))
    if members[0] == 0:
        before = points[-3] if members.size > 1 else basin.centres(np.array([link.above]))[0]
        points[-1] += (points[-1] - before) / 2
    return shapely.simplify(shapely.LineString(points), 1e-6)


def _sectors(centres: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The part of each cell that lies anticlockwise from one direction to another."""
    eighths = np.minimum(np.arange(8), ((stop - start) % 8)[:, None])
    rims = centres[:, None] + RING[(start[:, None] + eighths) % 8][..., ::-1] / 2
    return shapely.remove_repeated_points(shapely.polygons(np.concatenate([centres[:, None], rims], axis=1)))
