import pytest
from pytest import approx

import dgsite
from tests.reference import faults
from tests.reference.feeder import Feeder
from tests.reference.supply import supply_shortfall
from tests.small_cases import awkward, chain


def test_two_transformers_are_binomial():
    source = {"bus": "0", "transformer_kw": 150, "transformers": 2, "transformer_outage_rate": 0.01}
    metrics = dgsite.evaluate(chain(2, {"sources": [source]})).metrics
    assert metrics["lole_h_per_yr"] == approx(8760 * (0.0198 + 0.0001))
    assert metrics["loee_kwh_per_yr"] == approx(8760 * (0.0198 * 50 + 0.0001 * 200))


def test_a_supply_that_equals_the_load_covers_it():
    case = chain(3, {"sources": [{"bus": "0", "transformer_kw": 0.3}]}, loads={"peak_kw": 0.1})
    assert dgsite.evaluate(case).metrics["lole_h_per_yr"] == 0


@pytest.mark.parametrize("seed", range(9))
def test_lole_and_loee_equal_enumeration_and_add_to_eens(seed):
    case, plan = awkward(seed, candidates=3)
    bank = {"transformer_kw": 110, "transformers": 1 + seed % 3, "transformer_outage_rate": 0.03}
    sources = [{"bus": source.bus} | bank for source in case.settings.sources]
    sources[1:] = [{"bus": s["bus"]} if seed % 2 else s for s in sources[1:]]
    with_losses = seed % 4 > 1
    case = case.replace({"sources": sources, "events": [], "kv": 6.6 if with_losses else None})
    feeder, result = Feeder(case, plan), dgsite.evaluate(case, plan)
    lole_h, lost_kwh = supply_shortfall(feeder)
    rel = 1e-7 if with_losses else 1e-9  # the power flow stops at a tolerance
    assert result.metrics["lole_h_per_yr"] == approx(lole_h, rel=1e-9)
    assert result.metrics["loee_kwh_per_yr"] == approx(sum(lost_kwh.values()), rel=rel)
    eens_kwh = [point[2] + lost_kwh[name] for name, point in faults.load_points(feeder).items()]
    assert result.load_points["eens_kwh_per_yr"].tolist() == approx(eens_kwh, rel=10 * rel)
