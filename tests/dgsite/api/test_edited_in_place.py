"""A case that is edited in Python is validated and hashed again."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import dgsite
from dgsite import InputError, load_case
from dgsite.cases.builtin import builtin_folders

USES = {
    "evaluate": lambda case, _: dgsite.evaluate(case),
    "optimize": lambda case, _: dgsite.optimize(case, "eens", budget_kw=100),
    "sweep": lambda case, _: dgsite.sweep(case, "eens", budgets_kw=[100]),
    "compare": lambda case, _: dgsite.compare(case, "eens", budget_kw=100),
    "simulate": lambda case, _: dgsite.simulate(case),
    "adequacy": lambda case, _: dgsite.adequacy(case),
    "load_states": lambda case, _: dgsite.load_states(case),
    "scorer": lambda case, _: dgsite.Scorer(case, "eens"),
    "load_plan": lambda case, _: dgsite.load_plan(case, "plan"),
    "export": lambda case, folder: dgsite.export_plan(case, None, folder / "a.dss"),
    "save": lambda case, folder: case.save(folder / "a"),
}


@pytest.fixture
def case():
    return load_case("worked")


@pytest.mark.parametrize("use", USES)
def test_a_bad_edit_is_refused_everywhere(case, use, tmp_path):
    digest = case.digest
    case.loads.loc[2, "peak_kw"] = -5000
    with pytest.raises(InputError, match="row 2, column peak_kw: -5000 is negative"):
        USES[use](case, tmp_path)
    assert case.digest != digest and "not valid" in repr(case)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (lambda c: c.loads.loc.__setitem__((0, "peak_kw"), 300), "the cell is empty"),
        (lambda c: c.loads.loc.__setitem__((2, "customers"), 2.5), "not a whole number"),
        (lambda c: c.loads.loc.__setitem__((2, "bus"), "nowhere"), "nowhere"),
        (lambda c: c.loads.pop("peak_kw"), "column is missing"),
        (lambda c: c.profiles.loc.__setitem__((0, "load"), np.nan), "the cell is empty"),
        (lambda c: c.settings.technologies.clear(), "technology"),
        (lambda c: c.settings.horizon.growth_share.update(A=7), "growth_share"),
    ],
)
def test_every_part_is_watched(case, edit, said):
    edit(case)
    with pytest.raises(InputError, match=said):
        load_case(case)
    assert not load_case("worked").settings.horizon.growth_share


def test_a_sound_edit_gives_what_replace_gives(case):
    before = dgsite.evaluate(case)
    moved = case.branches.copy()
    for table in (moved, case.branches):
        last = table.index[~table["normally_open"]][-1]
        table.loc[last, "from_bus"] = case.settings.sources[0].bus
    after, expected = dgsite.evaluate(case), dgsite.evaluate(before.case.replace(branches=moved))
    assert after.metrics == expected.metrics != before.metrics
    assert after.record["case_hash"] == expected.record["case_hash"] == case.digest
    assert before.case.digest == before.record["case_hash"] != case.digest


def test_storms_are_drawn_again_only_for_other_contents(case):
    first = dgsite.evaluate(case)
    assert dgsite.evaluate(case).case.seal is first.case.seal
    case.branches["poles"] *= 2
    doubled = dgsite.evaluate(load_case("worked").replace(branches=case.branches))
    assert dgsite.evaluate(case).metrics == doubled.metrics != first.metrics


def test_results_and_scorers_keep_their_own_case(case, tmp_path):
    result, scorer = dgsite.evaluate(case), dgsite.Scorer(case, "eens")
    kw = np.zeros(len(scorer.candidates))
    values = scorer(kw)
    case.loads["peak_kw"] *= 2
    case.settings.technologies.clear()
    assert result.case.digest == result.record["case_hash"]
    assert pickle.loads(pickle.dumps(scorer))(kw) == values
    result.case.loads["peak_kw"] *= 2
    with pytest.raises(InputError, match="has been edited"):
        result.save(tmp_path / "out")


@pytest.mark.parametrize("name", builtin_folders())
def test_validating_again_keeps_the_hash(name):
    case = load_case(name)
    unsealed = replace(case)
    assert unsealed.edited and not pickle.loads(pickle.dumps(case)).edited
    assert (load_case(unsealed).digest, load_case(unsealed).notes) == (case.digest, case.notes)
