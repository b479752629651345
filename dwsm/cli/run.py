"""dwsm run"""

import re
from typing import Annotated

import dwsm
from dwsm.cli import options as shared
from dwsm.cli.options import option
from dwsm.cli.reading import read_storms
from dwsm.cli.terminal import print_json, reporting


def run(
    model: shared.ModelPath,
    storm: shared.Storms = None,
    rain: shared.Rain = None,
    atlas14: shared.Atlas14 = None,
    step: shared.Step = None,
    duration: shared.Duration = None,
    loss: shared.Loss = "curve-number",
    antecedent: shared.Antecedent = "II",
    base_flow: shared.BaseFlow = None,
    ia_ratio: shared.IaRatio = 0.2,
    threads: shared.Threads = None,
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
        opened = dwsm.open_model(model)
        storms = read_storms(
            storm,
            atlas14,
            rain,
            start=start,
            end=end,
            gage=gage,
            unit=rain_unit,
            tip=tip,
            missing=missing,
            date_order=date_order,
            timezone=timezone,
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
            base_flow=base_flow,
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
