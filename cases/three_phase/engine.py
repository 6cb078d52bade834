"""A circuit that stays built in a process of its own, where a crash or a hang harms nothing."""

import json
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..circuit import CIRCUIT_FILE
from ..errors import InputError, Issue
from ..importers.opendss.child import TIME_LIMIT_S, child_environment


class Engine:
    """Call it with the name of a `Worker`'s method. The script passes the importer's guard.

    Args:
        script: A master file, or the text of a case's circuit.
    """

    def __init__(self, script: Path | str) -> None:
        environment = child_environment()
        scratch = Path(tempfile.mkdtemp(prefix="dgsite-"))
        if isinstance(script, str):
            (scratch / CIRCUIT_FILE).write_text(script, encoding="utf-8")
            script = scratch / CIRCUIT_FILE
        self._name, self._log = script.name, scratch / "errors.txt"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.worker", str(script.absolute())],
                cwd=scratch,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        self.close = weakref.finalize(self, _end, self._process, scratch)

    def __call__(self, method: str, *arguments: object) -> Any:
        process, line = self._process, b""
        assert process.stdin and process.stdout
        watchdog = threading.Timer(TIME_LIMIT_S, process.kill)
        watchdog.start()
        try:
            with suppress(OSError):
                process.stdin.write(json.dumps([method, arguments]).encode() + b"\n")
                process.stdin.flush()
                line = process.stdout.readline()
        finally:
            watchdog.cancel()
        if not line.endswith(b"\n"):
            last = self._log.read_bytes().decode(errors="replace").strip().rpartition("\n")[2]
            problem = f"OpenDSS stopped ({last[:200] or f'a crash, or over {TIME_LIMIT_S} s'})"
            raise InputError(Issue(problem, "Make the model solve in OpenDSS first.", self._name))
        answer = json.loads(line)
        if "issues" in answer:
            raise InputError(*(Issue(**issue) for issue in answer["issues"]))
        return answer["value"]


def _end(process: "subprocess.Popen[bytes]", scratch: Path) -> None:
    process.kill()
    with suppress(OSError):
        process.communicate()
    shutil.rmtree(scratch, ignore_errors=True)
