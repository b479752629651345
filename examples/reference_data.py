"""Where the examples find the real watersheds, which are not distributed with dwsm."""

import os
from pathlib import Path


def data_folder(name: str, given: str | None = None) -> Path:
    folder = Path(given or Path(os.environ.get("DWSM_REFERENCE_DATA", "../shared/data"), name))
    if not folder.is_dir():
        print(f"Skipped: {folder} is absent. Set DWSM_REFERENCE_DATA to the folder that holds the data.")
        raise SystemExit
    return folder
