"""Installs dwsm into clean environments, and runs the demo and the report in each: `make installs`.

Each Python gets it once from a wheel and once from the git repository, which holds only what is committed.
The runs have an ASCII locale, and any file opened with no encoding is an error.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
STRICT = {
    "LC_ALL": "C",
    "PYTHONUTF8": "0",
    "PYTHONCOERCECLOCALE": "0",
    "PYTHONWARNDEFAULTENCODING": "1",
    "PYTHONWARNINGS": "error::EncodingWarning",
}


def call(*command, **options):
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, encoding="utf-8", errors="replace", **options
    )
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr[-3000:]}")
    return done.stdout


def try_install(python, source, folder):
    call(python, "-m", "venv", folder)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    call(scripts / "python", "-m", "pip", "install", "--no-compile", source)
    place = {"cwd": folder, "env": os.environ | STRICT}
    built = json.loads(call(scripts / "dwsm", "demo", "my demo", "--json", **place))
    call(scripts / "dwsm", "report", built["model"], "-o", "report.html", **place)
    assert built["storms"][0]["balance_error"]["water"] < 1e-6
    assert "km²" in (folder / "report.html").read_text(encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", scratch, ROOT)
        sources = {"wheel": next(Path(scratch).glob("*.whl")), "git": f"git+{ROOT.resolve().as_uri()}"}
        for number, python in enumerate(sys.argv[1:] or ["python3.11", "python3.13"]):
            for name, source in sources.items():
                try_install(python, source, Path(scratch, f"{name}{number}"))
                print(f"{call(python, '--version').strip()}, from the {name}: passed", flush=True)
