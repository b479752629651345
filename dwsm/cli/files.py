"""The files that commands are given, and those that they put beside a model."""

from pathlib import Path


def named_file(given: str) -> tuple[str, str]:
    """Split NAME=FILE."""
    name, _, file = (
        ("", "", given) if Path(given).exists() or "|layername=" in given else given.rpartition("=")
    )
    return name, file


def picture_beside(model: Path, subject: str) -> Path | None:
    """None for a folder model, which is never written to."""
    return model.with_name(f"{model.stem}_{subject}.png") if model.is_file() else None


def journal_beside(model: Path, study: str) -> Path:
    """For a folder model, it is in the current folder."""
    name = f"{model.resolve().stem}_{study}.journal"
    return (
        Path(name) if model.is_dir() and not Path.cwd().samefile(model) else model.resolve().with_name(name)
    )
