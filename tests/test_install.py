"""An install claims one name, `dgsite`."""

import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("optimizer", "reliability_core", "hazard_models", "cases")


def files_in(folder):
    """Links to folders are not followed."""
    found = (path for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts)
    return [path.relative_to(ROOT).as_posix() for path in found if path.is_file()]


def build(target, source, out):
    words = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", out]
    subprocess.run(words, cwd=source, check=True, capture_output=True)
    [built] = out.iterdir()
    return built


@pytest.mark.parametrize("through_sdist", [False, True])
def test_a_wheel_holds_each_file_once_under_one_name(through_sdist, tmp_path):
    pytest.importorskip("hatchling")
    source = ROOT
    if through_sdist:  # which has no links, like a checkout on Windows
        shutil.unpack_archive(build("sdist", ROOT, tmp_path / "sdist"), tmp_path / "unpacked")
        [source] = (tmp_path / "unpacked").iterdir()
    with ZipFile(build("wheel", source, tmp_path / "wheel")) as wheel:
        held = [name for name in wheel.namelist() if ".dist-info/" not in name]
    wanted = files_in("dgsite") + [f"dgsite/{file}" for name in LAYERS for file in files_in(name)]
    assert sorted(held) == sorted(wanted)
    assert {"dgsite/py.typed", "dgsite/cases/builtin/worked/loads.csv"} <= set(held)


@pytest.mark.slow
def test_a_users_own_modules_hide_nothing(tmp_path):
    for name in LAYERS:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user file was imported')")
    study = "dgsite.optimize('worked', 'eens', budget_kw=100).metrics['installed_kw']"
    words = [sys.executable, "-c", f"import dgsite; print({study})"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == "100.0", done.stderr
