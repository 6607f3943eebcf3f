"""An earlier release, installed from git beside this checkout."""

import os
import subprocess
import venv
from pathlib import Path

COMMIT = "c9ca59b"  # 0.1.0
_ROOT = Path(__file__).parents[1]


def release(program: str) -> Path:
    """One of its programs. ``LORAM_RELEASE`` may name a virtual environment that has it."""
    home = Path(os.environ.get("LORAM_RELEASE") or _ROOT / f"benchmarks/out/release-{COMMIT}")
    if not (home / "bin/loram").exists():
        venv.create(home, with_pip=True)
        package = f"loram[s3] @ git+{_ROOT.as_uri()}@{COMMIT}"
        install = "install", "--quiet", "-c", _ROOT / "constraints.txt", package
        subprocess.run([home / "bin/python", "-m", "pip", *install], check=True)
    return home / "bin" / program
