"""Finds the rain in a table, in the plain layouts and in those that agencies and loggers write."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gis_data.messages import DwsmError, listing, warn
from gis_data.tables import Table
from gis_data.time_series import TimedTable
from gis_data.units import HOUR, INCH, UNITS, find_with_unit, parse_quantity, size_in_name, squash

_DEPTH_NAMES = ("rain", "rainfall", "precip", "precipitation", "prcp", "ppt", "depth", "rain_depth", "p")
_INTENSITY_NAMES = ("intensity", "rain_intensity", "rainfall_intensity", "rain_rate", *_DEPTH_NAMES)
_TOTAL_NAMES = tuple(
    f"{total}{what}"
    for total in ("cumulative", "accumulated", "cum")
    for what in ("", "rain", "rainfall", "precip")
)
_KINDS = (
    ("depth", _DEPTH_NAMES, "length"),
    ("intensity", _INTENSITY_NAMES, "rate"),
    ("total", _TOTAL_NAMES, "length"),
)
_GAGE_NAMES = ("raingage", "raingauge", "gage", "gauge", "station", "station_id", "site_no", "site")
# Words that stand where a reading failed: USGS's, Campbell's and NWS's.
_FAILURE_WORDS = ("eqp", "ice", "mnt", "dis", "ssn", "bkw", "***", "m", "inf")
# A tip that follows a dry spell was not collected over the whole of it.
_LONGEST_TIP_S = 900.0


@dataclass(frozen=True)
class RainColumns:
    """One array a gage, in SI and row by row, with NaN for a missing value.

    `kind` is depth, intensity or total (a running one). Time that no row covers is `missing`, `dry`,
    or `spread`: part of the next row's interval. No interval is longer than `longest` seconds.
    """

    gages: dict[str, tuple[np.ndarray, np.ndarray]]  # the rows, and their values
    kind: str = "depth"
    uncovered: str = "spread"
    longest: float = np.inf


def find_rain(timed: TimedTable, unit: str | None, tip: str | float | None) -> RainColumns:
    table = timed.table
    if column := table.find("HPCP", "QPCP"):
        return _ncei_hourly(table, column, unit)
    if column := next((name for name in table.columns if re.match(r"Events?\b.*S/N", name)), None):
        return _tipping_bucket(table, column, tip)
    if column := usgs_column(table, "00045", "rain"):
        return RainColumns(_by_gage(table, readings(table, column) * INCH), uncovered="missing")
    if table.preamble.lstrip('"').startswith("TOA5"):
        return _logger(timed, unit)
    uncovered = "missing" if timed.daily else "spread"
    for kind, names, dimension in _KINDS:
        found = find_with_unit(timed.value_columns, names, dimension)
        if found and not _has_column_a_gage(timed, found[0]):
            _refuse_other_unit(table, found, dimension, unit)
            return RainColumns(_by_gage(table, readings(table, found[0]) * found[1]), kind, uncovered)
    for kind, names, _ in _KINDS:
        if column := table.find(*names):
            unit = unit or _ghcn_unit(table, column)
            measured, size = _given_unit(table, [column], unit)
            values = readings(table, column) * size
            return RainColumns(_by_gage(table, values), kind if kind == "total" else measured, uncovered)
    return _column_a_gage(timed, unit, uncovered)


def readings(table: Table, column: str) -> np.ndarray:
    """A column's numbers, with NaN for the words and codes that mean missing, and 0 for a trace."""
    words = table.cells[column].str.casefold()
    cells = table.cells.copy()
    cells[column] = cells[column].mask(words.isin(_FAILURE_WORDS), "").mask(words.isin(["t", "trace"]), "0")
    values = Table(table.source, cells, delimiter=table.delimiter).numbers(column)
    values[values < 0] = np.nan
    return values


def usgs_column(table: Table, parameter: str, what: str) -> str | None:
    """The column of a USGS parameter. None if the file is not from USGS."""
    if not table.find("agency_cd"):
        return None
    named = [name for name in table.columns if re.search(rf"(^|_){parameter}(_|$)", name)]
    values = [name for name in named if not name.endswith("_cd")]
    if named and not values:  # renamed in R: the values stand just before their qualifier
        return table.columns[table.columns.index(named[0]) - 1]
    if not values:
        held = sorted({match[1] for name in table.columns if (match := re.search(r"_(\d{5})(_|$)", name))})
        raise DwsmError(
            f"{table.source} has no {what} (USGS parameter {parameter}), only parameters {listing(held)}. "
            f"Download the site again with {parameter}, or choose a site that has it."
        )
    chosen = next((name for name in values if name.endswith(("_00003", "_00006"))), values[0])
    if len(values) > 1:
        warn(f"{table.source} has several series of {what} ({listing(values)}); {chosen} is read.")
    return chosen


def _by_gage(table: Table, values: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    column = table.find(*_GAGE_NAMES)
    names = table.cells[column] if column else pd.Series("", table.cells.index)
    if column and names.nunique() > 1 and (names == "").any():
        raise DwsmError(
            f"{table.place((names == '').idxmax(), column)} is empty. Name the gage on every row."
        )
    return {
        str(name): (rows, values[rows]) for name, rows in names.groupby(names, sort=False).indices.items()
    }


def _given_unit(table: Table, columns: list[str], unit: str | None) -> tuple[str, float]:
    for kind, dimension in (("depth", "length"), ("intensity", "rate")):
        if unit and squash(unit) in UNITS[dimension]:
            return kind, UNITS[dimension][squash(unit)]
    cause = (
        f"--rain-unit {unit!r} is not known"
        if unit
        else f"the unit of {listing(map(repr, columns))} is not given"
    )
    raise DwsmError(
        f"{table.source}: {cause}. Give --rain-unit mm, in, mm/h or in/h, or name the column rain_mm, "
        "intensity_mm_h or cumulative_mm (or the same in inches)."
    )


def _refuse_other_unit(table: Table, found: tuple[str, float], dimension: str, unit: str | None) -> None:
    if unit and UNITS[dimension].get(squash(unit)) != found[1]:
        warn(
            f"{table.source}: the column {found[0]!r} names its own unit, so --rain-unit {unit} is not "
            "applied."
        )


def _named_with_unit(column: str) -> tuple[str, str, float] | None:
    """Split a name such as "North rain (mm)" into gage, kind and the unit's size."""
    words = list(re.finditer(r"[^\W_]+", column))
    for kind, names, dimension in sorted(_KINDS, key=lambda entry: entry[0] == "depth"):
        stems = [*names, ""] if kind != "total" else names
        for word in words[1:]:
            if size := size_in_name(column[word.start() :], stems, dimension):
                return column[: word.start()].rstrip(" _-([,"), kind, size
        for word in words[1:]:  # as in "rain_mm_North"
            if size := size_in_name(column[: word.start()], names, dimension):
                return column[word.start() :], kind, size
    return None


def _has_column_a_gage(timed: TimedTable, column: str) -> bool:
    """Whether a name such as "P_mm" is one gage among others, such as "Q_mm"."""
    others = [name for name in timed.value_columns if name != column and _named_with_unit(name)]
    return bool(others) and squash(column)[:-2] == "p" and not timed.table.find(*_GAGE_NAMES)


def _column_a_gage(timed: TimedTable, unit: str | None, uncovered: str) -> RainColumns:
    table = timed.table
    columns = [name for name in timed.value_columns if table.cells[name].str.match(r"[-+.,]?\d").any()]
    parsed = {name: found for name in columns if (found := _named_with_unit(name))}
    if parsed:
        if left_out := [name for name in columns if name not in parsed]:
            warn(f"{table.source}: the columns {listing(left_out)} name no unit of rain and are not read.")
    elif columns:
        kind, size = _given_unit(table, columns, unit)
        parsed = {name: (name, kind, size) for name in columns}
    kinds = {kind for _, kind, _ in parsed.values()}
    if len(kinds) != 1:
        raise DwsmError(
            f"{table.source}: cannot tell which of {listing(timed.value_columns)} holds the rain. "
            "Name it rain_mm, intensity_mm_h or cumulative_mm, or give one column a gage, such as north_mm."
        )
    if len(parsed) == 1:
        warn(f"{table.source}: {next(iter(parsed))!r} is read as the rain {next(iter(kinds))} of one gage.")
    rows = np.arange(len(table.cells))
    gages = {gage: (rows, readings(table, name) * size) for name, (gage, _, size) in parsed.items()}
    return RainColumns(gages, kinds.pop(), uncovered)


def _ghcn_unit(table: Table, column: str) -> str | None:
    """NOAA's daily summaries come in inches to two decimals, or in millimetres to one."""
    if column != "PRCP" or not table.find("STATION"):
        return None
    decimals = set(table.cells[column].str.extract(r"\.(\d+)$")[0].dropna().str.len())
    if decimals not in ({2}, {1, 2}, {1}):
        return None
    unit = "in" if 2 in decimals else "mm"
    warn(
        f"{table.source}: PRCP is read in {unit}, judged by its decimals. Give --rain-unit if that is wrong."
    )
    return unit


def _logger(timed: TimedTable, unit: str | None) -> RainColumns:
    """Campbell Scientific's TOA5, whose units row has been added to the column names."""
    table = timed.table
    columns = [name for name in timed.value_columns if re.search(r"(?i)rain|precip", name)]
    if not columns:
        raise DwsmError(f"{table.source} has no column named for rain or precipitation. Rename it rain_mm.")
    if len(columns) > 1:
        warn(f"{table.source} has several rain columns ({listing(columns)}); {columns[0]} is read.")
    stated = re.search(r"(?i)[(_](mm|in|inch|inches)\)?$", columns[0])
    kind, size = _given_unit(table, columns[:1], stated[1] if stated else unit)
    return RainColumns(_by_gage(table, readings(table, columns[0]) * size), kind, "missing")


def _tipping_bucket(table: Table, column: str, tip: str | float | None) -> RainColumns:
    if tip is None:
        raise DwsmError(
            f"{table.source} counts the tips of a bucket but does not give their size. "
            "Give --tip, such as --tip 0.2mm or --tip 0.01in."
        )
    counts = readings(table, column)
    rows = np.flatnonzero(np.isfinite(counts))  # the others record a coupler or the end of the file
    totals = counts[rows] * parse_quantity(tip, "length", "--tip")
    return RainColumns({"": (rows, totals)}, "total", "dry", _LONGEST_TIP_S)


def _ncei_hourly(table: Table, column: str, unit: str | None) -> RainColumns:
    """NCEI's hourly and 15-minute data: dry intervals are left out, and flags bracket missing spells."""
    values = readings(table, column)
    in_hundredths = not table.cells[column].str.contains(".", regex=False).any()
    if in_hundredths:
        size = INCH / 100
    elif unit or (values == 25399.75).any():
        size = _given_unit(table, [column], unit or "mm")[1]
    else:
        size = INCH
        if not (values == 999.99).any():
            warn(f"{table.source}: {column} is read in inches. For a metric download, give --rain-unit mm.")
    values[np.isin(values, (99999, 999.99, 25399.75))] = np.nan
    if flags := table.find("Measurement Flag"):
        values[table.cells[flags].isin(["[", "]", "{", "}", "a", "A"]).to_numpy()] = np.nan
    if quality := table.find("Quality Flag"):
        values[table.cells[quality].isin(["Q", "q"]).to_numpy()] = np.nan
    return RainColumns(_by_gage(table, values * size), "depth", "dry", HOUR if column == "HPCP" else HOUR / 4)
