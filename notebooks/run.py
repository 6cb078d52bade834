"""Execute the notebooks and store their outputs: `python notebooks/run.py [NOTEBOOK ...]`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))


def execute(notebook: nbformat.NotebookNode) -> None:
    """Run every cell, in an empty folder."""
    # The first run compiles the kernels, so a cell has no time limit.
    client = NotebookClient(notebook, timeout=None, record_timing=False, coalesce_streams=True)
    with TemporaryDirectory() as folder:
        client.execute(cwd=folder)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or NOTEBOOKS):
        stored = nbformat.read(path, 4)
        execute(stored)
        nbformat.write(stored, path)
        print(path.name)
