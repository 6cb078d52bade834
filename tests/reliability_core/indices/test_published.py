"""The reference values of docs/validation.md, each to the digits in which it is quoted."""

from decimal import Decimal

import pytest

import dgsite

WORKED = {
    "saifi": ("0.6800", "0.6800", "0.2852", "0.6800"),
    "saidi_h": ("1.4275", "1.2882", "1.0908", "1.4233"),
    "eens_kwh_per_yr": ("693.625", "564.685", "495.890", "687.325"),
    "dri_load_kw": ("304.57816", "93.66506"),
    "gri_kw": ("0.00000", "97.54957"),
    "storm_ens_kwh": ("3727.973", "2118.486"),
    "storm_weighted_ens_kwh": ("6955.808", "2706.864"),
}


def assert_digits(value, quoted):
    assert Decimal(value).quantize(Decimal(quoted)) == Decimal(quoted)


@pytest.mark.parametrize(
    ("column", "plan", "overrides"),
    [
        (0, None, {}),
        (1, "plan", {}),
        (2, "plan", {"operation.switching_h": 0}),
        (3, "plan", {"operation.shedding": "all-or-nothing"}),
    ],
)
def test_worked(column, plan, overrides):
    metrics = dgsite.evaluate(dgsite.load_case("worked", overrides), plan).metrics
    for key, row in WORKED.items():
        if column < len(row):
            assert_digits(metrics[key], row[column])
    assert metrics["storm_ens_kwh_se"] == 0


def test_worked_section_probabilities():
    chances = dgsite.evaluate("worked").branches.sort_values("id")["storm_failure_probability"]
    assert chances.round(6).tolist() == [0.181097, 0.212638, 0.273586, 0.161232]


@pytest.mark.parametrize(
    ("ties", "transformer_h", "saidi_h", "eens_kwh"),
    [(True, 200, "3.612587", "37745.679"), (False, 200, "3.732088", "40775.329"),
     (True, 10, "0.77", "8844")],
)  # fmt: skip
def test_rbts2(ties, transformer_h, saidi_h, eens_kwh):
    case = dgsite.load_case("rbts2", {"operation.ties": ties})
    branches = case.branches.replace({"repair_h": {200: transformer_h}})
    metrics = dgsite.evaluate(case.replace(branches=branches)).metrics
    assert_digits(metrics["saifi"], "0.248211")
    assert_digits(metrics["saidi_h"], saidi_h)
    assert_digits(metrics["eens_kwh_per_yr"], eens_kwh)


def test_ieee33_lowest_voltage():
    assert_digits(dgsite.evaluate("ieee33").metrics["min_voltage_pu"], "0.91309")


@pytest.mark.parametrize(
    ("name", "sites", "loss_kw"),
    [
        ("ieee33", {}, "202.677"),
        ("ieee33", {6: 2575.3}, "103.966"),
        ("ieee33", {13: 846.4, 30: 1158.7}, "85.910"),
        ("ieee33", {14: 754.0, 24: 1099.4, 30: 1071.4}, "71.457"),
        ("ieee69", {}, "224.992"),
        ("ieee69", {61: 1872.7}, "83.221"),
        ("ieee69", {17: 531.5, 61: 1781.5}, "71.675"),
        ("ieee69", {11: 526.8, 18: 380.4, 61: 1719.0}, "69.426"),
    ],
)
def test_losses_at_the_best_known_sites(name, sites, loss_kw):
    case = dgsite.load_case(name)
    at_peak = case.replace(
        {"sources": [{"bus": case.settings.sources[0].bus}]}, loads=case.loads.assign(profile="")
    )
    plan = [{"bus": str(bus), "technology": "gas", "kw": kw} for bus, kw in sites.items()]
    assert_digits(dgsite.evaluate(at_peak, plan).metrics["loss_kw"], loss_kw)
