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
    from dwsm.model.chemical import Chemical
    from dwsm.model.model import Model, open_model
    from dwsm.rain.design import design_storm
    from dwsm.rain.recorded import read_rain
    from dwsm.rain.storm import Storm
    from dwsm.results import Result
    from dwsm.running import run
    from gis_data.flow_files import read_flow
    from gis_data.messages import DwsmError, DwsmWarning

__all__ = [
    "Chemical",
    "DwsmError",
    "DwsmWarning",
    "Model",
    "Result",
    "Storm",
    "__version__",
    "build",
    "design_storm",
    "open_model",
    "read_flow",
    "read_rain",
    "run",
]

# Loaded on first use, so that `dwsm --help` does not wait for the scientific libraries.
_MODULES = {
    "Chemical": "dwsm.model.chemical",
    "DwsmError": "gis_data.messages",
    "DwsmWarning": "gis_data.messages",
    "Model": "dwsm.model.model",
    "Result": "dwsm.results",
    "Storm": "dwsm.rain.storm",
    "build": "dwsm.building",
    "design_storm": "dwsm.rain.design",
    "open_model": "dwsm.model.model",
    "read_flow": "gis_data.flow_files",
    "read_rain": "dwsm.rain.recorded",
    "run": "dwsm.running",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'dwsm' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
