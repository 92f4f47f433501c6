"""Run every benchmark, each in its own process. Arguments, such as --write, are passed on."""

import pkgutil
import subprocess
import sys
from pathlib import Path

names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
failed = [
    name
    for name in names
    if name not in ("__main__", "harness")
    and subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *sys.argv[1:]], check=False).returncode
]
sys.exit(f"These benchmarks failed: {', '.join(failed)}" if failed else 0)
