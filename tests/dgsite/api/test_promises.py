"""The public surface, and results that earlier releases stored."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import dgsite
from dgsite.api.results import result_kinds
from dgsite.cli import build_app
from dgsite.cli.registry import HELP_ORDER
from dgsite.results.base import plain

STORED = Path(__file__).parents[2] / "fixtures" / "results"


def test_editors_see_the_same_names_as_users():
    nodes = ast.walk(ast.parse(Path(dgsite.__file__).read_text("utf-8")))
    typed = {
        n.asname: node.module
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for n in node.names
        if n.asname and n.asname != "__version__"
    }
    assert typed == {name: getattr(dgsite, name).__module__ for name in dgsite.__all__}


@pytest.mark.parametrize("kind", sorted(result_kinds()))
def test_every_kind_of_stored_result_opens_whole(kind, tmp_path):
    folder = STORED / "format-1" / kind
    result = dgsite.load_result(folder)
    assert result.headline()
    assert plain(result.to_json())
    saved = json.loads((result.save(tmp_path / "again") / "result.json").read_text("utf-8"))
    stored = json.loads((folder / "result.json").read_text("utf-8"))
    assert {name: saved["fields"][name] for name in stored["fields"]} == stored["fields"]


def test_help_gives_an_example_and_loads_nothing_heavy(cli):
    for command in build_app().registered_commands:
        shown = cli(command.name, "--help").stdout
        assert f"dgsite {command.name}" in shown.partition("Example")[2]
        assert max(map(len, shown.splitlines())) <= 80
    words = [sys.executable, "-X", "importtime", "-m", "dgsite", "optimize", "--help"]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stderr.split()
    assert not {"numba", "pymoo", "matplotlib", "pandas"} & set(imported)


def test_help_lists_every_command_in_order_on_one_line_each(cli):
    lines = cli("--help").stdout.partition("Commands:\n")[2].splitlines()
    assert tuple(line.split()[0] for line in lines) == HELP_ORDER


def test_a_second_process_compiles_nothing(tmp_path):
    dgsite.optimize("marmar", "dri", budget_kw=500)
    script = (
        "import dgsite; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as seen:\n"
        "    dgsite.optimize('marmar', 'dri', budget_kw=500)\n"
        "print(len(seen.buffer))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout.strip() == "0", done.stderr
