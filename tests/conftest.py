import gc
import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from dgsite.cli import build_app

gc.set_threshold(100_000, 20, 100)  # compiling kernels makes millions of small objects
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def samples():
    """Other people's files, which are not part of the project: set DGSITE_SAMPLES to use them."""
    folder = os.environ.get("DGSITE_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DGSITE_SAMPLES names no folder of sample files")
    return Path(folder)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder. With --json, `.json` holds what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        result.json = json.loads(result.stdout) if "--json" in arguments else None
        return result

    return run
