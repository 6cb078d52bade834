"""Whatever users get hold of is an instance of the public class."""

import pickle
from pathlib import Path

import pandas as pd
import pytest

import dgsite
from dgsite.api.results import result_kinds
from tests.network_files import MATPOWER

STORED = Path(__file__).parents[2] / "fixtures" / "results" / "format-1"


def test_every_way_to_a_case_gives_the_public_class(tmp_path):
    case, edited = dgsite.load_case("worked"), dgsite.load_case("worked")
    edited.loads.loc[2, "peak_kw"] *= 2
    (tmp_path / "net.m").write_text(MATPOWER)
    profiles = dgsite.ImportedProfiles(pd.DataFrame({"new": [1.0] * 24}), 1, {}, (), pd.DataFrame())
    loads = pd.DataFrame({"id": ["a"], "bus": ["A"], "peak_kw": [1]})
    made = [
        *(case, case.replace(), dgsite.load_case(case), dgsite.load_case(edited)),
        dgsite.load_case(case, {"operation.ties": False}),
        dgsite.build_case({"name": "one"}, loads=loads),
        dgsite.import_case(tmp_path / "net.m"),
        *(profiles.add_to(case), profiles.add_to("worked")),
        pickle.loads(pickle.dumps(case)),
    ]
    assert [type(each) for each in made] == [dgsite.Case] * len(made)
    assert not any(each.edited for each in made)


@pytest.mark.parametrize("kind", sorted(result_kinds()))
def test_a_stored_or_pickled_result_is_public(kind):
    result = pickle.loads(pickle.dumps(dgsite.load_result(STORED / kind)))
    assert type(result) is getattr(dgsite, type(result).__name__)
    assert isinstance(result, dgsite.Result)
    assert isinstance(result, dgsite.Evaluation) == (kind in ("evaluation", "optimization"))
    assert type(result.case) is type(getattr(result, "case_after", result.case)) is dgsite.Case
