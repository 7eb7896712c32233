"""Sets up the Python environment with the standard library alone, then runs `training`, or a `--module`, in it."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Without these, the C library hands large buffers back to the system after every step.
MALLOC = {"MALLOC_TRIM_THRESHOLD_": "4000000000", "MALLOC_MMAP_THRESHOLD_": "2000000000", "THP_MEM_ALLOC_ENABLE": "1"}


def cache_folder() -> Path:
    """`SOTTO_CACHE`, or else `sotto` in the platform's cache folder."""
    if chosen := os.environ.get("SOTTO_CACHE"):
        return Path(chosen).resolve()
    usual = {
        "win32": os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local",
        "darwin": Path.home() / "Library/Caches",
    }.get(sys.platform, Path.home() / ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual) / "sotto"


def run_resumable(work: Callable[[], None]) -> None:
    """Ends a training command with a plain message if its input is bad, or if it is stopped."""
    try:
        work()
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command resumes from the last checkpoint.")


def prepare_python() -> Path:
    """The environment's Python, with the requirements installed."""
    folder, wanted = cache_folder() / "venv", ROOT / "training/requirements.txt"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = folder / "requirements.txt"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    if not installed.exists() or installed.read_text() != wanted.read_text():
        subprocess.run([python, "-m", "pip", "install", "-r", wanted], check=True)
        shutil.copy(wanted, installed)
    return python


def run(module: str, arguments: list[str]) -> int:
    """Runs a module of this project in the environment, and returns its exit code."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("This needs Python 3.11 or later.")
    try:
        command = [str(prepare_python()), "-P", "-m", module, *arguments]
        environment = {**MALLOC, **os.environ, "PYTHONPATH": str(ROOT)}
        if os.name != "nt":  # In this process's place, so that whoever stops this one stops the work.
            os.execve(command[0], command, environment)
        return subprocess.call(command, env=environment)
    except subprocess.CalledProcessError:
        sys.exit(f"Could not set up {cache_folder() / 'venv'}. See the message above, then delete it and try again.")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(run(sys.argv[2], sys.argv[3:]) if sys.argv[1:2] == ["--module"] else run("training", sys.argv[1:]))
