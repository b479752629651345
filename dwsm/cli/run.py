"""dwsm run"""

import re
from pathlib import Path
from typing import Annotated

import dwsm
from dwsm.cli import options as shared
from dwsm.cli.options import option
from dwsm.cli.terminal import print_json, reporting


def run(
    model: shared.ModelPath,
    storm: shared.Storms = None,
    rain: Annotated[
        list[str] | None, option("FILE", "Recorded rain, as FILE or NAME=FILE. May be repeated.", "Storms")
    ] = None,
    atlas14: shared.Atlas14 = None,
    step: Annotated[
        str | None, option("TIME", "Such as 5min; by default it suits the basin's size.", "Storms")
    ] = None,
    duration: Annotated[
        str | None, option("TIME", "Such as 48h; by default until the flood has passed.", "Storms")
    ] = None,
    loss: shared.Loss = "curve-number",
    antecedent: shared.Antecedent = "II",
    ia_ratio: Annotated[
        float, option("RATIO", "Initial abstraction over retention, for curve numbers.", "Storms")
    ] = 0.2,
    threads: Annotated[int | None, option("N", "By default, all cores.", "Storms")] = None,
    sediment: shared.Sediment = False,
    chemical: shared.Chemicals = None,
    particles: shared.Particles = None,
    cells: shared.Cells = 8,
    start: shared.Start = None,
    end: shared.End = None,
    gage: shared.Gages = None,
    missing: shared.Missing = "error",
    rain_unit: shared.RainUnit = None,
    tip: shared.Tip = None,
    date_order: shared.DateOrder = None,
    timezone: shared.Timezone = None,
    csv: shared.Csv = None,
    hydrographs: Annotated[
        str, option("WHICH", "Those that --csv writes: all, outlet, or ids such as 81,85.", "Output")
    ] = "all",
    png: shared.Png = None,
    units: shared.Units = "si",
    json: shared.Json = False,
) -> None:
    """Route storms through a model, rank its land and streams, and write the maps."""
    with reporting():
        from dwsm.cli import summaries
        from dwsm.reporting.display_units import unit_system

        unit_system(units)
        if (start or end or gage) and not rain:
            raise dwsm.DwsmError("--start, --end and --gage pick from a rain file. Give --rain too.")
        opened = dwsm.open_model(model)
        storms = [dwsm.design_storm(spec, atlas14) for spec in storm or ()]
        for given in rain or ():
            name, _, file = (
                ("", "", given) if Path(given).exists() or "|layername=" in given else given.rpartition("=")
            )
            storms.append(
                dwsm.read_rain(
                    file,
                    name=name,
                    start=start,
                    end=end,
                    gage=gage,
                    unit=rain_unit,
                    tip=tip,
                    missing=missing,
                    date_order=date_order,
                    timezone=timezone,
                )
            )
        kept = (
            [int(number) for number in hydrographs.split(",")]
            if re.fullmatch(r"\d+(, *\d+)*", hydrographs)
            else hydrographs
        )
        result = dwsm.run(
            opened,
            storms,
            step=step,
            duration=duration,
            loss=loss,
            antecedent=antecedent,
            ia_ratio=ia_ratio,
            sediment=sediment,
            chemicals=chemical or (),
            particles=particles,
            cells=cells,
            hydrographs=kept if csv else "outlet",
            threads=threads,
        )
        written = summaries.write_outputs(result, csv, png, units)
        if json:
            print_json({"model": model, "storms": summaries.run_facts(result), "warnings": result.warnings})
        else:
            summaries.print_run(result, written, units)
