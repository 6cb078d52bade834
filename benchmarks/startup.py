"""The main job as a user meets it: the first run, which compiles, beside later ones."""

import math
import statistics
import tempfile

from benchmarks.harness import Ratio, command

MAIN_JOB = ("optimize", "marmar", "--objective", "dri", "--budget-kw", 500)


def run(quick):
    with tempfile.TemporaryDirectory() as folder:
        job = (*MAIN_JOB, "--force", "--out", f"{folder}/result")
        cache = {} if quick else {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        first_s = command(*job, **cache)[0]
        later_s = statistics.median(command(*job, **cache)[0] for _ in range(1 if quick else 3))
    detail = f"{first_s:.0f} s, then {later_s:.1f} s; `--help` {command('--help')[0]:.2f} s"
    yield Ratio("The main job's first run", "a later one", first_s / later_s, math.nan, detail)
