"""Runs the engine in a process of its own, where a crash or a hang harms nothing."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import InputError, Issue, import_extra
from ...io.inputs import record_read
from . import engine

TIME_LIMIT_S = 600


def is_installed() -> bool:
    """Whether the extra `opendss` is."""
    try:
        return find_spec("opendssdirect") is not None
    except (ImportError, ValueError):
        return False


def child_environment() -> dict[str, str]:
    """One in which a child finds this process's modules. Refuses if the engine is not there."""
    if not is_installed():
        import_extra("opendssdirect", "opendss")
    search = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return os.environ | {"PYTHONPATH": search}


def solved_model(script: Path, to_open: Sequence[str] = ()) -> dict[str, Any]:
    """The buses and elements of a script's circuit, as `elements.describe` gives them."""
    environment = child_environment()
    with TemporaryDirectory(prefix="dgsite-") as scratch:
        try:
            done = subprocess.run(
                [
                    sys.executable,
                    "-m",
                    engine.__name__,
                    str(script.absolute()),
                    json.dumps(to_open),
                ],
                cwd=scratch,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=TIME_LIMIT_S,
                check=False,
            )
            last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            failure = f"OpenDSS crashed ({last[:200] or f'exit code {done.returncode}'})"
        except subprocess.TimeoutExpired:
            failure = f"OpenDSS did not finish in {TIME_LIMIT_S} s"
        answer, trail = Path(scratch, engine.ANSWER), Path(scratch, engine.TRAIL)
        if not answer.exists():
            steps = trail.read_text(encoding="utf-8").splitlines() if trail.exists() else []
            file, line = json.loads(steps[-1]) if steps else (script.name, None)
            raise InputError(Issue(failure, "Make the model solve in OpenDSS first.", file, line))
        model: dict[str, Any] = json.loads(answer.read_text(encoding="utf-8"))
    if "issues" in model:
        raise InputError(*(Issue(**issue) for issue in model["issues"]))
    for file in model.pop("inputs"):
        record_read(Path(file))
    return model
