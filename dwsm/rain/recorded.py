"""Storms from rain files."""

from collections.abc import Sequence

import numpy as np

from dwsm.rain.storm import Storm
from gis_data.messages import collecting_warnings, require_choice, warn
from gis_data.rain_files import rain_of
from gis_data.sources import PathLike, locate
from gis_data.time_series import Moment, read_timed_table


def read_rain(
    path: PathLike,
    *,
    name: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    gage: str | Sequence[str] | None = None,
    unit: str | None = None,
    tip: str | float | None = None,
    missing: str = "error",
    date_order: str | None = None,
    timezone: str | None = None,
) -> Storm:
    """Read breakpoint rain at one or many gages. docs/rain.md lists the layouts.

    `start` and `end` pick a storm from a long record, and `gage` picks gages. `unit` (mm, in, mm/h,
    in/h) is for columns that name none, and `tip` is the size of a bucket's tip. A missing value is
    an error unless `missing` is "dry". `date_order` is "dmy", "mdy" or "ymd", and `timezone` the zone
    of stamps that give none.
    """
    policy = require_choice(missing, ("error", "dry"), "--missing")
    with collecting_warnings() as noted:
        gages = [gage] if isinstance(gage, str) else list(gage or ())
        file = rain_of(read_timed_table(path, date_order, timezone), gages, unit, tip)
        opens, records = file.storm(start, end, policy)
        if file.timed.daily:
            warn(
                f"{path} has daily totals. Spreading each evenly over its day gives peaks that are far "
                "too low."
            )
    curves = {
        gage: (record.edges, np.append(0.0, np.cumsum(record.depths))) for gage, record in records.items()
    }
    return Storm._from_curves(name or locate(path).path.stem, curves, file.timed.moment(opens), noted)
