"""The Dynamic Watershed Simulation Model, from a DEM to ranked runoff-potential maps.

    model = dwsm.build("dem.tif", outlet=(x, y), landuse="nlcd.tif", soils="ssurgo.gpkg")
    result = dwsm.run(model, dwsm.design_storm("scs2:24h:3.45in"))

The names in `__all__` are the public interface. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dwsm.version import __version__

if TYPE_CHECKING:
    from dwsm.building import build
    from dwsm.continuous.outcome import Simulation
    from dwsm.continuous.simulating import simulate
    from dwsm.html_report.writing import report
    from dwsm.model.chemical import Chemical
    from dwsm.model.model import Model, open_model
    from dwsm.rain.design import design_storm
    from dwsm.rain.recorded import read_rain, read_storms
    from dwsm.rain.storm import Storm
    from dwsm.results import Result
    from dwsm.running import run
    from dwsm.studies.bmp.comparing import compare
    from dwsm.studies.bmp.comparison import Comparison
    from dwsm.studies.bmp.placement import Placement
    from dwsm.studies.bmp.placing import place
    from dwsm.studies.bmp.practice import Practice
    from dwsm.studies.bmp.scenario import Scenario
    from dwsm.studies.bmp.scenario_files import read_scenario
    from dwsm.studies.calibration.calibrating import calibrate
    from dwsm.studies.calibration.outcome import Calibration
    from dwsm.studies.fit_scores import score
    from dwsm.studies.monitoring.base_flow import separate_base_flow
    from dwsm.studies.monitoring.concentrations import compare_samplers, fit_concentration
    from dwsm.studies.monitoring.loads import estimate_loads
    from dwsm.studies.monitoring.storms import split_storms
    from dwsm.studies.sensitivity import Sensitivity, sensitivity
    from dwsm.weather.reading import read_weather
    from dwsm.weather.weather import Weather
    from gis_data.flow_files import read_flow
    from gis_data.messages import DwsmError, DwsmWarning

__all__ = [
    "Calibration",
    "Chemical",
    "Comparison",
    "DwsmError",
    "DwsmWarning",
    "Model",
    "Placement",
    "Practice",
    "Result",
    "Scenario",
    "Sensitivity",
    "Simulation",
    "Storm",
    "Weather",
    "__version__",
    "build",
    "calibrate",
    "compare",
    "compare_samplers",
    "design_storm",
    "estimate_loads",
    "fit_concentration",
    "open_model",
    "place",
    "read_flow",
    "read_rain",
    "read_scenario",
    "read_storms",
    "read_weather",
    "report",
    "run",
    "score",
    "sensitivity",
    "separate_base_flow",
    "simulate",
    "split_storms",
]

# Loaded on first use, so that `dwsm --help` does not wait for the scientific libraries.
_MODULES = {
    "Calibration": "dwsm.studies.calibration.outcome",
    "Chemical": "dwsm.model.chemical",
    "Comparison": "dwsm.studies.bmp.comparison",
    "DwsmError": "gis_data.messages",
    "DwsmWarning": "gis_data.messages",
    "Model": "dwsm.model.model",
    "Placement": "dwsm.studies.bmp.placement",
    "Practice": "dwsm.studies.bmp.practice",
    "Result": "dwsm.results",
    "Scenario": "dwsm.studies.bmp.scenario",
    "Sensitivity": "dwsm.studies.sensitivity",
    "Simulation": "dwsm.continuous.outcome",
    "Storm": "dwsm.rain.storm",
    "Weather": "dwsm.weather.weather",
    "build": "dwsm.building",
    "calibrate": "dwsm.studies.calibration.calibrating",
    "compare": "dwsm.studies.bmp.comparing",
    "compare_samplers": "dwsm.studies.monitoring.concentrations",
    "design_storm": "dwsm.rain.design",
    "estimate_loads": "dwsm.studies.monitoring.loads",
    "fit_concentration": "dwsm.studies.monitoring.concentrations",
    "open_model": "dwsm.model.model",
    "place": "dwsm.studies.bmp.placing",
    "read_flow": "gis_data.flow_files",
    "read_rain": "dwsm.rain.recorded",
    "read_scenario": "dwsm.studies.bmp.scenario_files",
    "read_storms": "dwsm.rain.recorded",
    "read_weather": "dwsm.weather.reading",
    "report": "dwsm.html_report.writing",
    "run": "dwsm.running",
    "score": "dwsm.studies.fit_scores",
    "sensitivity": "dwsm.studies.sensitivity",
    "separate_base_flow": "dwsm.studies.monitoring.base_flow",
    "simulate": "dwsm.continuous.simulating",
    "split_storms": "dwsm.studies.monitoring.storms",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'dwsm' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
