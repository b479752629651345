"""Where data comes from: a file, or one layer or sheet inside it."""

import os
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from gis_data.messages import DwsmError

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    path: Path
    layer: str | None = None

    def __str__(self) -> str:
        return f"{self.path}:{self.layer}" if self.layer else str(self.path)

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def zipped(self, *suffixes: str) -> list[str]:
        """GDAL's names for this archive's members of the given types; `layer` picks among them."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                members = [name for name in archive.namelist() if "__MACOSX" not in name]
        except zipfile.BadZipFile:
            raise DwsmError(f"{self.path}: the zip archive is damaged. Download it again.") from None
        found = {match[0] for name in members for suffix in suffixes if (match := _up_to(suffix, name))}
        chosen = [name for name in found if self.layer in (Path(name).stem, Path(name).name)]
        return [f"/vsizip/{self.path.resolve().as_posix()}/{name}" for name in sorted(chosen or found)]

    def sibling(self, suffix: str) -> Path | None:
        """The file beside this one that has its stem and `suffix`, in any letter case."""
        wanted = (self.path.stem + suffix).casefold()
        return next((path for path in self.path.parent.iterdir() if path.name.casefold() == wanted), None)


def _up_to(suffix: str, member: str) -> re.Match[str] | None:
    # A file geodatabase is a folder, so the suffix may end a folder's name.
    return re.match(rf".*{re.escape(suffix)}(?=/|$)", member, re.IGNORECASE)


def locate(name: PathLike | Source) -> Source:
    """Read `FILE`, `FILE:LAYER`, or QGIS's `FILE|layername=LAYER`. The file must exist."""
    if isinstance(name, Source):
        return name
    if not isinstance(name, str | os.PathLike):
        raise DwsmError(f"Expected the path of a file, not a {type(name).__name__}. Save it to a file first.")
    text = os.fspath(name)
    readings = [(text, "")] + [text.rpartition(mark)[::2] for mark in ("|layername=", ":")]
    for file, layer in readings:
        if file and os.path.exists(path := Path(file).expanduser()):  # noqa: PTH110 (never raises)
            return Source(path, layer or None)
    raise DwsmError(f"{text}: no such file. Check the path; the working folder is {Path.cwd()}.")
