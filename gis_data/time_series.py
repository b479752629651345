"""Finds the time axis of a table: elapsed time, stamps, or dates in separate columns."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from gis_data.dates import DATE_ORDERS, Stamps, parse_stamps
from gis_data.messages import DwsmError, require_choice, warn
from gis_data.sources import PathLike
from gis_data.tables import Table, read_table
from gis_data.units import DAY, HOUR, UNITS, find_name, find_with_unit, parse_quantity, squash

Moment = str | datetime | float

_STAMP = r"(end)?(date(and)?time|timestamp|time|date|end)(local|utc|gmt|lst)?\d*"
_START_STAMP = r"(start|begin)(date|time|datetime)?(local|utc)?(inferred)?"
_ELAPSED = ("time", "elapsed", "elapsed_time", "t")
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")


@dataclass(frozen=True)
class TimedTable:
    """A table whose rows have times, in seconds after `origin`, or as elapsed if that is None."""

    table: Table
    time_columns: tuple[str, ...]
    ends: np.ndarray | None
    starts: np.ndarray | None = None
    origin: pd.Timestamp | None = None
    stamps: Stamps | None = None
    date_order: str | None = None
    daily: bool = False

    @property
    def times(self) -> np.ndarray:
        times = self.ends if self.ends is not None else self.starts
        assert times is not None
        return times

    @property
    def value_columns(self) -> list[str]:
        return [name for name in self.table.columns if name not in self.time_columns]

    def moment(self, seconds: float) -> pd.Timestamp | None:
        """The date and time, with its offset from UTC if the file gives one."""
        if self.origin is None or self.stamps is None:
            return None
        steady = self.origin + pd.Timedelta(seconds=float(seconds))
        offset = self.stamps.first_offset
        return steady if offset is None else steady.tz_localize(_fixed_zone(offset))

    def label(self, seconds: float) -> str:
        """A time as the file's own clock shows it."""
        if self.origin is None:
            return f"{seconds / HOUR:g}h"
        shift = self._clock_shift(np.abs(self.times - seconds))
        return f"{self.origin + pd.Timedelta(seconds=float(seconds)) + shift:%Y-%m-%d %H:%M}"

    def seconds_at(self, moment: Moment, option: str) -> float:
        """Place a time that the user gives, by default on the file's own clock."""
        if self.origin is None or self.stamps is None:
            if isinstance(moment, datetime):
                raise DwsmError(
                    f"{self.table.source} has elapsed times, so give {option} as one, such as 6h."
                )
            return parse_quantity(moment, "time", f"{option} (the file has elapsed times)", zero=True)
        given = parse_stamps(pd.Series([str(moment)], dtype=object), lambda _: option, self.date_order)
        clock = given.clock.iloc[0]
        if given.offset is None:
            return float(
                (clock - self._clock_shift((self.stamps.clock - clock).abs()) - self.origin).total_seconds()
            )
        if self.stamps.first_offset is None:
            raise DwsmError(
                f"{option} has a time zone but {self.table.source} has none. Drop it, or give --timezone."
            )
        return float((clock - given.offset.iloc[0] + self.stamps.first_offset - self.origin).total_seconds())

    def _clock_shift(self, distances: "np.ndarray | pd.Series") -> pd.Timedelta:
        assert self.stamps is not None
        return (self.stamps.clock - self.stamps.steady).iloc[int(np.argmin(distances))]


def read_timed_table(
    path: PathLike, date_order: str | None = None, timezone: str | None = None
) -> TimedTable:
    order = require_choice(date_order, DATE_ORDERS, "--date-order") if date_order else None
    table = read_table(path, _has_time, "a time column (time, date or time_h) and a column of values")
    is_total = table.cells.iloc[:, 0].str.fullmatch(r"(?i)(grand )?(totals?|sum)\b.*")
    if is_total.any():
        warn(f"{table.source}, line {is_total.idxmax()}: a row of totals was skipped.")
        table = table.rows(~is_total)
    if table.cells.empty:
        raise DwsmError(f"{table.source} has no rows below its header. Add the record.")

    stamped, started = _matching(table.columns, _STAMP), _matching(table.columns, _START_STAMP)
    elapsed = _elapsed_column(table.columns)
    calendar = _calendar_columns(table.columns)
    used = (*stamped, *started, *calendar, *(elapsed[:1] if elapsed else ()))
    if calendar and not stamped:
        text = _calendar_text(table, calendar)
    elif stamped or started:
        text = _joined(table, stamped or started)
    else:
        assert elapsed
        return TimedTable(table, used, table.numbers(elapsed[0], required=True) * elapsed[1])
    column = used[0]
    if text.str.fullmatch(r"\d+:\d\d(:\d\d)?").all():
        warn(f"{table.source}: {column!r} has no dates, so it is read as hours and minutes since the start.")
        return TimedTable(table, used, _clock_seconds(text))
    text = _from_serial_numbers(table, column, text)

    def parse(values: pd.Series) -> Stamps:
        return parse_stamps(
            values, lambda line: table.place(line, column), order, _zones(table, column, timezone)
        )

    stamps = parse(text)
    origin = stamps.steady.min()
    seconds = (stamps.steady - origin).dt.total_seconds().to_numpy()
    daily = not started and (seconds % DAY == 0).all() and not text.str.contains(":").any()
    daily |= squash(column) == "date" and (stamps.clock == stamps.clock.dt.normalize()).all()
    ends, starts = (None, seconds) if started and not stamped else (seconds, None)
    if started and stamped:
        opening = parse(_joined(table, started))
        lengths = stamps.clock - opening.clock
        if stamps.offset is not None and opening.offset is not None:
            lengths -= stamps.offset - opening.offset
        starts = seconds - lengths.dt.total_seconds().to_numpy()
    return TimedTable(table, used, ends, starts, origin, stamps, order, bool(daily))


def _fixed_zone(offset: pd.Timedelta) -> str:
    minutes = int(offset.total_seconds() // 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"


def _has_time(names: list[str]) -> bool:
    if any(re.fullmatch(r"[-+]?[\d.,:/ -]+", name) and re.search(r"\d[:/-]\d", name) for name in names):
        return False  # a title such as "Date, 2024-05-01"
    stamps = _matching(names, _STAMP) or _matching(names, _START_STAMP)
    return bool(stamps or _elapsed_column(names) or _calendar_columns(names))


def _matching(columns: list[str], pattern: str) -> list[str]:
    return [name for name in columns if re.fullmatch(pattern, squash(name))]


def _elapsed_column(columns: list[str]) -> tuple[str, float] | None:
    if found := find_with_unit(columns, _ELAPSED, "time"):
        return found
    name = find_name(columns, ("hours", "hour", "minutes", "minute", "seconds"))
    return (name, UNITS["time"][squash(name)]) if name else None


def _calendar_columns(columns: list[str]) -> list[str]:
    year, day_of_year = find_name(columns, ["year"]), find_name(columns, ["yday", "doy", "day_of_year"])
    parts = [find_name(columns, [name]) for name in ("month", "day", "hour", "minute")]
    if year and parts[0] and parts[1]:
        return [year, *filter(None, parts)]
    return [year, day_of_year] if year and day_of_year else []


def _calendar_text(table: Table, columns: list[str]) -> pd.Series:
    values = [
        pd.Series(table.numbers(name, required=True), table.cells.index).astype(int) for name in columns
    ]
    year, *rest = (value.astype(str).str.zfill(2) for value in values)
    if len(columns) == 2:
        days = pd.to_datetime(year, format="%Y", errors="coerce") + pd.to_timedelta(values[1] - 1, unit="D")
        return days.dt.strftime("%Y-%m-%d").fillna(year).astype(object)
    text = year + "-" + rest[0] + "-" + rest[1]
    if len(rest) > 2:
        text += " " + rest[2] + ":" + (rest[3] if len(rest) > 3 else "00")
    return text.astype(object)


def _joined(table: Table, columns: list[str]) -> pd.Series:
    """The stamps as one text, where the date and the time of day have a column each."""
    clocks = [name for name in columns if table.cells[name].str.match(r"\d{1,2}:\d\d").all()]
    dates = [name for name in columns if name not in clocks]
    if not dates:
        return table.cells[clocks[0]]
    if not clocks:
        return table.cells[max(dates, key=lambda name: table.cells[name].str.len().max())]
    day = table.cells[dates[0]].str.replace(r"[ T]00:00(:00)?$", "", regex=True)
    return day if day.str.contains(":").any() else day + " " + table.cells[clocks[0]]


def _clock_seconds(text: pd.Series) -> np.ndarray:
    parts = text.str.split(":", expand=True).fillna("0").astype(float).to_numpy()
    seconds = parts @ np.array([HOUR, 60.0, 1.0])[: parts.shape[1]]
    past_midnight = np.diff(seconds, prepend=seconds[0]) < -DAY / 2
    return seconds + DAY * np.cumsum(past_midnight)


def _from_serial_numbers(table: Table, column: str, text: pd.Series) -> pd.Series:
    """Spell out the day counts that spreadsheets leave behind. Other bare numbers need a unit."""
    if not text.str.fullmatch(r"\d{0,7}([.,]\d*)?|\d{9,10}").all() or (text == "").any():
        return text
    numbers = pd.Series(table.numbers(column), text.index)
    if numbers.between(15_000, 75_000).all():
        warn(f"{table.source}: the numbers in {column!r} are read as spreadsheet dates (days since 1899).")
        moments = _SPREADSHEET_EPOCH + pd.to_timedelta(numbers, unit="D").dt.round("s")
    elif (numbers > 1e8).all():
        warn(f"{table.source}: the numbers in {column!r} are read as Unix times (seconds since 1970).")
        moments = pd.to_datetime(numbers, unit="s")
    else:
        raise DwsmError(
            f"{table.source}: the numbers in {column!r} have no unit. Name it time_h or time_min."
        )
    return moments.dt.strftime("%Y-%m-%d %H:%M:%S").astype(object)


def _zones(table: Table, column: str, timezone: str | None) -> "pd.Series | str | None":
    if zone_column := table.find("tz_cd", "timezone", "tz"):
        return table.cells[zone_column].mask(table.cells[zone_column] == "", timezone or "")
    in_header = re.search(r"(?:GMT|UTC)(?:[-+]\d\d?:?\d*)?", column.upper())
    return in_header[0] if in_header else timezone
