"""Finds soil properties in a layer's attributes and in SSURGO, SWAT and the user's tables."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from delineation.class_maps import code_keys
from delineation.texture import group_coded, group_named, texture_named
from gis_data.messages import DwsmError, warn
from gis_data.sources import PathLike, Source, locate
from gis_data.tables import Table, read_table, read_text, table_from_frame
from gis_data.units import find_name, find_with_unit, squash
from gis_data.vectors import vector_layers

KEY_NAMES = (
    "mukey",
    "cokey",
    "code",
    "value",
    "soil_id",
    "muid",
    "seqn",
    "snam",
    "stmuid",
    "soil",
    "musym",
    "name",
    "id",
)
FACTS = (
    "hydrologic_group",
    "texture",
    "sand_fraction",
    "clay_fraction",
    "organic_matter_fraction",
    "ks_mm_h",
    "usle_k",
)

_GROUP = r"(.*)(hydgrp(dcd)?|hydro(logic(al)?|l)?(soil)?(group|grp|gr)|hsg|hydgroup|hydrolgrp)|(soil)?group"
_TEXTURE = r"(soil|usda|surface)?tex(ture|cl|desc)?(class)?"
_PARTICLES = r"(total|sol)?{}(total)?(pct|percent|fraction|content)*(r|1)?"
# SSURGO's text export has no header. These are the places of hydgrpdcd and mukey among its 40 fields.
_MUAGGATT_FIELDS, _MUAGGATT_GROUP = 40, 17


def read_soil_table(path: PathLike | Source) -> Table:
    source = locate(path)
    if source.path.name.casefold() == "muaggatt.txt":
        rows = list(csv.reader(read_text(source.path).splitlines(), delimiter="|"))
        if rows and all(len(row) == _MUAGGATT_FIELDS for row in rows) and rows[0][-1].isdecimal():
            frame = pd.DataFrame(
                {"mukey": [row[-1] for row in rows], "hydgrpdcd": [row[_MUAGGATT_GROUP] for row in rows]}
            )
            return table_from_frame(frame, str(source))

    def is_header(names: list[str]) -> object:
        is_text = names[0].startswith("#")
        return not is_text and (
            find_name(names, KEY_NAMES) or _column(names, _GROUP) or _column(names, _TEXTURE)
        )

    return read_table(source, is_header, "code (or mukey), and hydrologic_group, texture, or sand and clay")


def tables_beside(layer: Source) -> list[Source]:
    """The tables that come with SSURGO: in the layer's database, or in the download's tabular folder."""
    names = {name.casefold(): name for _, name, _ in vector_layers(layer)}
    if held := [names[name] for name in ("component", "chorizon", "muaggatt") if name in names]:
        return [Source(layer.path, name) for name in held]
    exported = layer.path.resolve().parent.parent / "tabular" / "muaggatt.txt"
    return [Source(exported)] if exported.is_file() else []


def has_facts(table: Table) -> bool:
    return any(_column(table.columns, pattern) for pattern in (_GROUP, _TEXTURE, _PARTICLES.format("clay")))


def soil_facts(table: Table, group_column: str | None = None) -> pd.DataFrame:
    """What each row says of its soil, with NaN where it is silent. `unread` holds a name that is not
    known."""
    facts = pd.DataFrame(np.nan, index=table.cells.index, columns=[*FACTS, "unread"]).astype(
        dict.fromkeys((*FACTS[:2], "unread"), object)
    )
    if column := _column(table.columns, _TEXTURE):
        facts["texture"] = table.cells[column].map(lambda text: texture_named(text, abbreviated=True))
        if squash(column) == "texture" and not table.find("snam"):  # SWAT's lists every layer
            facts["unread"] = table.cells[column].where(facts["texture"].isna() & (table.cells[column] != ""))
    if column := group_column or _column(table.columns, _GROUP):
        text = table.cells[column]
        named, coded = text.map(group_named), text.map(group_coded)
        if coded.notna().any():
            warn(
                f"{table.source}: its numbers are read as soil groups, 1 to 4 as A to D, and 5 to 7 or 11 "
                "to 13 as A/D, B/D and C/D. If they mean something else, give --soils-table."
            )
        facts["hydrologic_group"] = named.where(named.notna(), coded)
        is_blank = text.str.casefold().isin(
            ["", "0", "255", "-9999", "na", "n/a", "none", "null", "w", "water", "not rated"]
        )
        facts["unread"] = facts["unread"].mask(facts["hydrologic_group"].isna() & ~is_blank, text)
    _add_particles(table, facts)
    if column := table.find("om_r", "sol_om", "organic_matter_pct", "om_pct"):
        facts["organic_matter_fraction"] = _top_layer(table, column, 100) / 100
    elif column := table.find("sol_cbn1", "organic_carbon_pct"):
        facts["organic_matter_fraction"] = np.minimum(1.72 * _top_layer(table, column, 100) / 100, 1)
    if found := find_with_unit(table.columns, ("ks", "ksat"), "rate"):
        facts["ks_mm_h"] = _top_layer(table, found[0], 1e5) * found[1] * 3.6e6
    elif column := table.find("sol_k1", "sol_k", "ksat_r"):
        facts["ks_mm_h"] = _top_layer(table, column, 1e4) * (
            3.6 if squash(column) == "ksatr" else 1
        )  # SSURGO: um/s
    if column := table.find("usle_k", "usle_k1", "sol_usle_k", "kwfact", "kffact"):
        facts["usle_k"] = _top_layer(table, column, 1)
    return facts


def one_row_a_key(table: Table, key: str, wanted: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells and the facts of the wanted keys, indexed by key.

    Of a map unit's components the largest is taken, and of a component's horizons the uppermost.
    """
    table = table.rows(code_keys(table.cells[key]).isin(wanted))
    facts = soil_facts(table)
    share, depth = table.find("comppct_r"), table.find("hzdept_r")
    order = pd.DataFrame(
        {
            "silent": facts[list(FACTS[:3])].isna().all(axis=1),
            "share": -table.numbers(share) if share else 0.0,
            "mineral": facts["clay_fraction"].isna(),
            "depth": table.numbers(depth) if depth else 0.0,
        }
    )
    keys = code_keys(table.cells[key])
    if not (share or depth):
        distinct = facts.assign(key=keys).drop_duplicates()
        if (twice := distinct["key"].duplicated()).any():
            line = twice.idxmax()
            raise DwsmError(
                f"{table.place(line, key)}: {table.cells[key][line]} is given twice with different "
                "values. Keep one row."
            )
    lines = keys[order.sort_values(list(order.columns), kind="stable").index].drop_duplicates()
    return table.cells.loc[lines.index].set_axis(lines.to_numpy()), facts.loc[lines.index].set_axis(
        lines.to_numpy()
    )


def _column(names: Sequence[str], pattern: str) -> str | None:
    return next((name for name in names if re.fullmatch(pattern, squash(name))), None)


def _top_layer(table: Table, column: str, highest: float) -> np.ndarray:
    """A column's numbers; the first of each where a cell lists layers, as in 52.3-44.6-35.9."""
    cells = table.cells.copy()
    cells[column] = cells[column].str.replace(r"^([\d.]+)-[\d.-]+$", r"\1", regex=True)
    values = replace(table, cells=cells).numbers(column)
    values[values < 0] = np.nan
    if (values > highest).any():
        line = cells.index[values > highest][0]
        raise DwsmError(
            f"{table.place(line, column)}: {cells[column][line]} is above {highest:g}. Correct it, or "
            "leave it empty."
        )
    return values


def _add_particles(table: Table, facts: pd.DataFrame) -> None:
    columns = [_column(table.columns, _PARTICLES.format(name)) for name in ("sand", "silt", "clay")]
    if sum(map(bool, columns)) < 2:
        if any(columns):
            warn(
                f"{table.source}: {next(filter(None, columns))!r} is not used. Give two of sand, silt and "
                "clay."
            )
        return
    parts = np.array(
        [_top_layer(table, name, 100) if name else np.full(len(facts), np.nan) for name in columns]
    )
    whole = 1.0 if np.nanmax(parts, initial=0) <= 1 else 100.0
    unstated = np.isnan(parts) & (np.isnan(parts).sum(axis=0) == 1)
    parts = np.where(unstated, np.maximum(whole - np.nansum(parts, axis=0), 0), parts)
    total = parts.sum(axis=0)
    # Shares of the whole soil add to less than 100 by its stones. All zeros mean no data.
    if (wrong := (total > 1.1 * whole) | ((total > 0) & (total < 0.3 * whole))).any():
        raise DwsmError(
            f"{table.source}, line {facts.index[wrong][0]}: sand, silt and clay add to {total[wrong][0]:g}. "
            "Give percentages that add to 100."
        )
    facts["sand_fraction"], _, facts["clay_fraction"] = parts / np.where(total > 0, total, np.nan)
