"""What a run gives back: tables, ranked maps, and the ways to save them."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dwsm.model import storage
from dwsm.model.model import Model, open_model
from dwsm.model.network import KINDS
from dwsm.reporting.display_units import unit_system
from dwsm.reporting.map_layers import map_styles, ranked_maps
from dwsm.simulation.storm_run import StormRun
from gis_data import geopackage
from gis_data.messages import DwsmError, listing, warn
from gis_data.sources import PathLike
from gis_data.tables import write_csv
from gis_data.units import HOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The outcome of `dwsm.run`, in SI. Each table is made when it is first asked for."""

    def __init__(
        self, model: Model, runs: list[StormRun], settings: dict[str, Any], warnings: list[str]
    ) -> None:
        self.model = model
        self.warnings = list(warnings)
        self._runs, self._settings = runs, settings

    @cached_property
    def storms(self) -> pd.DataFrame:
        """A row a storm: rain and runoff over the basin, the outlet's flow, and the water balance."""
        area, outlet, rows = self.model.area_m2, self.model._network.outlet, []
        for run in self._runs:
            balance = run.balance
            rows.append(
                {
                    "storm": run.storm.name,
                    "rain_mm": balance.entered / area * 1e3,
                    "loss_mm": balance.lost / area * 1e3,
                    "runoff_mm": balance.left / area * 1e3,
                    "stored_mm": balance.stored / area * 1e3,
                    "peak_m3s": run.peaks[outlet],
                    "time_to_peak_h": _peak_times(run)[outlet],
                    "volume_m3": balance.left,
                    "water_balance_error": balance.error,
                    "step_s": run.step,
                    "duration_h": run.steps * run.step / HOUR,
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def segments(self) -> pd.DataFrame:
        """A row for each storm and segment. Only overlands have a `unit_peak_m2s`."""
        network, runs = self.model._network, self._runs
        widths = np.append(
            self.model._widths, np.full(network.ids.size - network.rows["overlands"].stop, np.nan)
        )
        peaks = np.concatenate([run.peaks for run in runs])
        return pd.DataFrame(
            {
                "storm": np.repeat(
                    np.array([run.storm.name for run in runs], dtype=object), network.ids.size
                ),
                "id": np.tile(network.ids, len(runs)),
                "kind": np.tile(KINDS[network.kinds], len(runs)),
                "drainage_area_m2": np.tile(self.model._drainage_areas, len(runs)),
                "volume_m3": np.concatenate([run.volume for run in runs]),
                "peak_m3s": peaks,
                "time_to_peak_h": np.concatenate([_peak_times(run) for run in runs]),
                "unit_peak_m2s": peaks / np.tile(widths, len(runs)),
            }
        )

    @cached_property
    def overlands(self) -> pd.DataFrame:
        """A row for each storm and overland: its rain, its excess, and the runoff that left it during
        the run."""
        rows, areas = self.model._network.rows["overlands"], self.model._values("overlands", "area_m2")
        tables = [
            pd.DataFrame({"storm": run.storm.name, "id": run.network.ids[rows]}).assign(
                rain_mm=run.rain[rows] / areas * 1e3,
                excess_mm=np.maximum(run.rain - run.lost, 0)[rows] / areas * 1e3,
                runoff_mm=run.volume[rows] / areas * 1e3,
            )
            for run in self._runs
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def hydrographs(self) -> pd.DataFrame:
        """The kept hydrographs. Each discharge is the mean over the step that ends at `time_h`."""
        return self._hydrographs(sorted(self._runs[0].hydrographs))

    @cached_property
    def maps(self) -> dict[str, pd.DataFrame]:
        """The ranked layers by name, each sorted by `rank`; GeoDataFrames if the model has geometry."""
        return ranked_maps(self.model, self.segments)

    def hydrograph(self, id: int | None = None, storm: str | None = None) -> pd.Series:
        """Discharge by `time_h` for one segment, by default the outlet. Name the storm if there were
        several."""
        runs = [run for run in self._runs if storm in (None, run.storm.name)]
        if len(runs) != 1:
            raise DwsmError(f"Give storm= one of: {listing(repr(run.storm.name) for run in self._runs)}.")
        run, number = runs[0], self.model.outlet if id is None else id
        volumes = run.hydrographs.get(run.network.index_of.get(number, -1))
        if volumes is None:
            raise DwsmError(
                f"No hydrograph was kept for segment {number}. Run with hydrographs=[{number}] or 'all'."
            )
        return pd.Series(volumes / run.step, index=pd.Index(_times(run), name="time_h"), name="discharge_m3s")

    def save(self, path: PathLike | None = None) -> None:
        """Put the results and styled maps into the model's GeoPackage, in place of earlier ones.

        A `path` that does not exist yet gets the model as well.
        """
        target = Path(path) if path is not None else self.model.path
        if target is None or target.suffix.lower() != ".gpkg" or target.is_dir():
            raise DwsmError(
                "Results are saved in a GeoPackage. Give a path that ends in .gpkg, or use to_csv."
            )
        fingerprint = self.model._fingerprint
        if not target.exists():
            self.model.save(target)
        elif open_model(target)._fingerprint != fingerprint:
            warn(
                f"The model in {target} differs from the one that was run, so these results are marked "
                "stale there."
            )
        gaged = self.model._tables["streamgages"]["segment"] if "streamgages" in self.model._tables else ()
        watched = sorted({self.model._network.index_of[number] for number in (self.model.outlet, *gaged)})
        layers = {
            **self.maps,
            "result_storms": self.storms.assign(**self._settings),
            "result_segments": self.segments,
            "result_hydrographs": self._hydrographs(watched),
            "result_warnings": pd.DataFrame({"warning": pd.array(self.warnings, dtype="string")}),
        }
        layers[storage.RESULT_INDEX] = pd.DataFrame({"layer": list(layers), "model_fingerprint": fingerprint})
        styles = {name: style for name, style in map_styles().items() if hasattr(layers.get(name), "crs")}
        outdated = set(storage.result_index(target)) - set(layers)
        geopackage.write_layers(target, layers, styles, remove=outdated, row_keys=("storm", "id", "time_h"))

    def to_csv(self, folder: PathLike) -> None:
        """Write storms.csv, segments.csv, hydrographs.csv, and one file for each ranked map."""
        folder = Path(folder)
        if (
            self.model.path
            and folder.exists()
            and self.model.path.exists()
            and folder.samefile(self.model.path)
        ):
            raise DwsmError(
                f"{folder} is the model itself, which is never written to. Give --csv another folder."
            )
        rankings = {
            name: pd.DataFrame(table).drop(columns="geometry", errors="ignore")
            for name, table in self.maps.items()
        }
        for name, table in {
            "storms": self.storms,
            "segments": self.segments,
            "hydrographs": self.hydrographs,
            **rankings,
        }.items():
            write_csv(table, folder / f"{name}.csv", float_format="%.10g")

    def plot(self, path: PathLike | None = None, units: str = "si") -> "Figure":
        """The runoff-potential map and the outlet's hydrographs; saved too, if `path` is given."""
        from dwsm.reporting import plots

        figure = plots.overview(self.model, self.maps, self._runs, unit_system(units))
        if path is not None:
            plots.save_figure(figure, Path(path))
        return figure

    def __repr__(self) -> str:
        shown = self.storms[
            ["storm", "rain_mm", "runoff_mm", "peak_m3s", "time_to_peak_h", "water_balance_error"]
        ]
        return f"<dwsm.Result at the outlet>\n{shown.to_string(index=False, float_format='{:.4g}'.format)}"

    def _hydrographs(self, indices: list[int]) -> pd.DataFrame:
        tables = [
            pd.DataFrame(
                {
                    "storm": run.storm.name,
                    "id": np.repeat(run.network.ids[indices], run.steps),
                    "time_h": np.tile(_times(run), len(indices)),
                    "discharge_m3s": np.concatenate([run.hydrographs[index] for index in indices]) / run.step,
                }
            )
            for run in self._runs
        ]
        return pd.concat(tables, ignore_index=True)


def _times(run: StormRun) -> np.ndarray:
    return np.arange(1, run.steps + 1) * run.step / HOUR


def _peak_times(run: StormRun) -> np.ndarray:
    return np.where(run.largest > 0, (run.peak_step + 1) * run.step / HOUR, np.nan)
