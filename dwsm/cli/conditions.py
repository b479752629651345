"""The storms and run options of a command, declared once for all the commands that have them."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import dwsm
from dwsm.cli import options as shared
from dwsm.cli.files import named_file

_RUN_OPTIONS = (
    "step",
    "duration",
    "loss",
    "antecedent",
    "base_flow",
    "ia_ratio",
    "sediment",
    "particles",
    "cells",
)


@dataclass(frozen=True)
class RainReading:
    start: shared.Start = None
    end: shared.End = None
    gage: shared.Gages = None
    missing: shared.Missing = "error"
    rain_unit: shared.RainUnit = None
    tip: shared.Tip = None
    date_order: shared.DateOrder = None
    timezone: shared.Timezone = None

    def of_rain(self) -> dict[str, Any]:
        """As `read_storms` takes them."""
        names = ("gage", "missing", "tip", "date_order", "timezone")
        return {"unit": self.rain_unit, **{name: getattr(self, name) for name in names}}

    def read(
        self, specs: list[str] | None, files: list[str] | None, atlas14: str | None = None
    ) -> list["dwsm.Storm"]:
        if (self.start or self.end or self.gage) and not files:
            raise dwsm.DwsmError("--start, --end and --gage pick from a rain file. Give --rain too.")
        storms = [dwsm.design_storm(spec, atlas14) for spec in specs or ()]
        for name, file in map(named_file, files or ()):
            storms.append(dwsm.read_rain(file, name=name, start=self.start, end=self.end, **self.of_rain()))
        return storms


@dataclass(frozen=True)
class StormConditions(RainReading):
    storm: shared.Storms = None
    rain: shared.Rain = None
    atlas14: shared.Atlas14 = None
    step: shared.Step = None
    duration: shared.Duration = None
    loss: shared.Loss = None
    antecedent: shared.Antecedent = "II"
    base_flow: shared.BaseFlow = None
    ia_ratio: shared.IaRatio = None
    sediment: shared.Sediment = False
    chemical: shared.Chemicals = None
    particles: shared.Particles = None
    cells: shared.Cells = 8

    def forcing(self) -> Any:
        return self.read(self.storm, self.rain, self.atlas14)

    def options(self) -> dict[str, Any]:
        """As `dwsm.run` takes them."""
        return {"chemicals": self.chemical or (), **{name: getattr(self, name) for name in _RUN_OPTIONS}}


Conditions = StormConditions


def with_conditions(command: Callable[..., None]) -> Callable[..., None]:
    """Spread the fields of the argument `conditions` into options, since Typer has no groups of them."""
    given = inspect.signature(command).parameters
    kind = given["conditions"].annotation
    order = sorted(fields(kind), key=lambda field: field.name in RainReading.__annotations__)
    spread = [
        inspect.Parameter(
            each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type
        )
        for each in order
    ]
    own = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, each in given.items()
        if name != "conditions"
    ]
    place = list(given).index("conditions")
    parameters = [*own[:place], *spread, *own[place:]]

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        command(conditions=kind(**{each.name: arguments.pop(each.name) for each in order}), **arguments)

    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped
