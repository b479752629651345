"""Turns the storm options that several commands share into storms."""

from pathlib import Path
from typing import Any

import dwsm


def read_storms(
    specs: list[str] | None, atlas14: str | None, files: list[str] | None, **reading: Any
) -> list["dwsm.Storm"]:
    """`reading` holds the options of `dwsm.read_rain`."""
    if any(reading.get(name) for name in ("start", "end", "gage")) and not files:
        raise dwsm.DwsmError("--start, --end and --gage pick from a rain file. Give --rain too.")
    storms = [dwsm.design_storm(spec, atlas14) for spec in specs or ()]
    for given in files or ():
        name, file = named_file(given)
        storms.append(dwsm.read_rain(file, name=name, **reading))
    return storms


def named_file(given: str) -> tuple[str, str]:
    """Split NAME=FILE."""
    name, _, file = (
        ("", "", given) if Path(given).exists() or "|layername=" in given else given.rpartition("=")
    )
    return name, file
