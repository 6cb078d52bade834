import errno

import pytest


def failing(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("dgsite.studies.evaluate.evaluate", fail)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (EOFError("Ran out of input"), "EOFError: Ran out of input"),
        (ZeroDivisionError(), "a bug in dgsite"),
        (MemoryError(), "Free some memory"),
        (OSError(errno.ENOSPC, "No space left on device"), "free space"),
    ],
)
def test_an_unexpected_error_is_explained(cli, monkeypatch, error, words):
    monkeypatch.delenv("DGSITE_TRACEBACK", raising=False)
    failing(monkeypatch, error)
    shown = cli("evaluate", "worked", code=1)
    assert words in " ".join(shown.stderr.split()) and not shown.stdout
    assert "Aborted" not in shown.stderr and "Traceback" not in shown.stderr
    document = cli("evaluate", "worked", "--json", code=1).json
    assert words in document["error"] and document["faults"] == []


def test_the_traceback_is_there_for_the_asking(cli, monkeypatch):
    monkeypatch.setenv("DGSITE_TRACEBACK", "1")
    failing(monkeypatch, EOFError())
    assert "Traceback (most recent call last)" in cli("evaluate", "worked", code=1).stderr
