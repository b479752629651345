"""Reads a table that names the storms of a long record."""

import math

import pandas as pd

from dwsm.rain.antecedent import parse_antecedent
from dwsm.rain.storm import Event
from gis_data.messages import DwsmError, listing, require_choice
from gis_data.sources import PathLike
from gis_data.tables import read_table, table_from_frame
from gis_data.time_columns import START_STAMP, stamp_columns
from gis_data.units import find_with_unit

_END_STAMP = r"(end|stop)(date|time|datetime)?(local|utc)?"
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "")


def read_events(given: PathLike | pd.DataFrame) -> list[tuple[str, str, str, str, Event]]:
    """Each storm's place in the table, its name, its start and end as typed, and what else is told."""

    def is_header(names: list[str]) -> object:
        return stamp_columns(names, START_STAMP) and stamp_columns(names, _END_STAMP)

    expected = "name, start and end"
    table = (
        table_from_frame(given, "The table of storms")
        if isinstance(given, pd.DataFrame)
        else read_table(given, is_header, expected)
    )
    if not is_header(table.columns) or table.cells.empty:
        raise DwsmError(f"{table.source}: give a row for each storm, with {expected}.")
    starts, ends = (
        table.cells[stamp_columns(table.columns, pattern)].agg(" ".join, axis=1)
        for pattern in (START_STAMP, _END_STAMP)
    )
    named = table.find("name", "storm", "event", "id", "storm_id", "event_id", "runoff_id")
    names = table.cells[named].mask(table.cells[named] == "", starts) if named else starts
    if names.duplicated().any():
        raise DwsmError(
            f"{table.source}: more than one storm is named {listing(names[names.duplicated()])}. Rename them."
        )
    flow = find_with_unit(table.columns, ["base_flow"], "discharge")
    if unitless := table.find("base_flow"):
        raise DwsmError(f"{table.source}: name the column {unitless!r} base_flow_m3s or base_flow_cfs.")
    flows = table.numbers(flow[0]) * flow[1] if flow else [math.nan] * len(names)
    wetness, verify, rows = table.find("antecedent", "amc"), table.find("verify", "verification"), []
    for (line, cells), base in zip(table.cells.iterrows(), flows, strict=True):
        if flow and base < 0:
            raise DwsmError(f"{table.place(line, flow[0])} is below zero. Correct it, or leave it empty.")
        event = Event(
            is_window=True,
            antecedent=parse_antecedent(cells[wetness].replace(",", "."), table.place(line, wetness), ())
            if wetness and cells[wetness]
            else None,
            base_flow=None if math.isnan(base) else float(base),
            is_held_back=bool(
                verify and require_choice(cells[verify], _YES + _NO, table.place(line, verify)) in _YES
            ),
        )
        rows.append((f"{table.source}, line {line}", names[line], starts[line], ends[line], event))
    return rows
