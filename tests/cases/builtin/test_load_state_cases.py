import pytest

import dgsite


def test_ieee33_keeps_the_benchmark_beside_the_load_state_study():
    case = dgsite.load_case("ieee33")
    assert case.candidates["technology"].tolist() == ["gas"] * 32
    assert case.generators.empty
    assert len(case.profiles) == 8760
    assert sum(case.settings.weather["wind"].probability) == pytest.approx(1.0001)
    result = dgsite.evaluate(case)
    assert result.metrics["loss_kw"] == pytest.approx(202.677, abs=5e-4)
    assert list(result.missing) == ["storms"]


@pytest.mark.parametrize(
    ("name", "plan", "buses"),
    [("ieee33", "pv", "16 22 30"), ("ieee33", "wind", "16 22 30"), ("kashan", "pv", "3 11 21")],
)
def test_the_studys_plans_improve_reliability(name, plan, buses):
    result = dgsite.evaluate(name, plan)
    assert result.plan["bus"].tolist() == buses.split()
    assert result.plan["kw"].tolist() == [400, 400, 800]
    assert result.metrics["saidi_h"] < result.baseline["saidi_h"]


def test_kashan_has_the_published_network():
    case = dgsite.load_case("kashan")
    lines = case.branches
    assert (len(case.network.buses), case.step_h) == (51, 0.25)
    assert lines["failure_rate_per_yr"].to_numpy() == pytest.approx(0.2 * lines["length_km"])
    assert lines["from_bus"][lines["device_from"] == "recloser"].tolist() == ["5", "14"]


def test_an_rbts2_candidate_can_lower_mri():
    case = dgsite.load_case("rbts2")
    plan = case.candidates[["bus", "technology"]].head(1).assign(kw=550)
    assert dgsite.evaluate(case, plan).metrics["mri"] < 0
