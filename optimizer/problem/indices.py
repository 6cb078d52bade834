"""Each key of `metrics` as a formula, and the data that it needs."""

from collections.abc import Callable

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import HOURS_PER_YEAR, Case
from dgsite.cases.errors import InputError, Issue, MissingDataError, suggest
from dgsite.cases.growth import year_weights
from dgsite.hazard_models.storms.events import has_storm_data, require_storm_data
from dgsite.reliability_core.assessment.assessor import Assessor, require_customers
from dgsite.reliability_core.components.units import Units, require_profiles
from dgsite.reliability_core.indices import costs
from dgsite.reliability_core.indices.formula import Formula, Term, weighted_sum
from dgsite.reliability_core.indices.mri import mri_factors
from dgsite.reliability_core.indices.supply import has_supply_limit, require_supply_limit
from dgsite.reliability_core.model import Model
from dgsite.reliability_core.power_flow.network import has_impedances, require_impedances
from dgsite.reliability_core.power_flow.solver import MAX_LOADING, MAX_VOLTAGE, MIN_VOLTAGE
from dgsite.reliability_core.topology.segments import has_fault_data, require_fault_data

_FLOWS_AT_ONCE = 2**20
_SYSTEM_US, _STATE_US = 3000.0, 0.1
_EXTREME_ROWS = {
    "min_voltage_pu": MIN_VOLTAGE,
    "max_voltage_pu": MAX_VOLTAGE,
    "max_loading": MAX_LOADING,
}


def require_data(case: Case, units: Units, key: str) -> None:
    """Refuse an index that the case lacks the data for, saying what to add."""
    if key in ("capital_cost", "npv_cost"):
        costs.capital_per_kw(case, units)
    if key == "npv_cost":
        costs.require_prices(case)
    if key.startswith(("dri", "storm")):
        require_storm_data(case)
    if key.startswith(("mri", "sai", "cai", "as", "eens")):
        require_fault_data(case)
    if key.startswith(("sai", "cai", "as")):
        require_customers(case)
    if key.startswith("lo") and not key.startswith("loss") and not case.generation_only:
        require_supply_limit(case)
    if key.startswith("loss") or key in _EXTREME_ROWS:
        require_impedances(case)
    if key == "max_loading" and case.branches["rating_kva"].isna().all():
        fault = Issue("loading needs ratings", "Add them.", "branches.csv", None, "rating_kva")
        raise MissingDataError(fault)
    if key not in ("capital_cost", "installed_kw", "loss_kw", *_EXTREME_ROWS):
        require_profiles(case, units)


def index_formula(model: Model, key: str, year: int | None = None) -> Formula:
    """The reported figure `key`, or its value in one year. Costs always cover the horizon."""
    require_data(model.case, model.units, key)
    years = {year: 1.0} if year else dict(zip(model.years, year_weights(model.case), strict=True))
    if key in _YEARLY:
        return weighted_sum((weight, _YEARLY[key](model, y)) for y, weight in years.items())
    if key in _EXTREME_ROWS:
        return _extreme(model, _EXTREME_ROWS[key], list(years))
    if key.startswith("mri"):
        change = _mri if key == "mri" else _mri_load_point
        base = Assessor(model)
        return weighted_sum((weight, change(base, y)) for y, weight in years.items())
    if key == "asai":
        asui = index_formula(model, "asui", year).compiled(model.detail)
        return Formula(others=(asui,)) * -1 + Formula(constant=1.0)
    if key == "caidi_h":
        return _caidi(model, year)
    if key == "installed_kw":
        return Formula(per_kw=1.0 * ~model.units.installed[: model.units.chosen])
    if key == "capital_cost":
        return Formula(per_kw=costs.capital_per_kw(model.case, model.units))
    if key == "npv_cost":
        return _net_present_cost(model)
    raise InputError(Issue(f"there is no index '{key}'", suggest(key, _YEARLY)))


def _each_load(model: Model) -> Floats:
    return np.ones(len(model.case.loads))


def _customer_share(model: Model) -> Floats:
    customers = model.loads(1).customers
    return np.asarray(customers / customers.sum())


def _dri(model: Model, year: int) -> Formula:
    dri = model.dri(year)
    return Formula((dri.load_at_risk,), (), -dri.credit_per_kw, -dri.installed_credit_kw)


def _cvar(model: Model, year: int) -> Formula:
    scorer = model.storms(year).cvar_scorer(
        model.detail.outage_states, model.detail.groups and 4 * model.detail.groups
    )
    return Formula(others=(Term(scorer, scorer.work_us),))


def _saidi(model: Model, year: int) -> Formula:
    return Formula((model.faults(year).duration(_customer_share(model)),))


def _eens(model: Model, year: int, per_kwh: Floats) -> Formula:
    short = (model.supply(year).energy(per_kwh),) if has_supply_limit(model.case) else ()
    return Formula((model.faults(year).energy(per_kwh), *short))


def _shortfall(model: Model, year: int, energy: bool) -> Formula:
    if model.case.generation_only:
        system = model.system(year)
        term = Term(lambda kw, jobs: system.score(kw, jobs)[:, int(energy)], _SYSTEM_US)
        return Formula(others=(term,))
    supply = model.supply(year)
    return Formula((supply.energy(_each_load(model)) if energy else supply.lole(),))


def _loss(model: Model, year: int) -> Formula:
    flow, ones = model.peak_flow(year)
    return Formula(others=(Term(lambda kw, jobs: flow.losses_kw(kw, ones, jobs)[0], flow.work_us),))


def _energy_loss(model: Model, year: int) -> Formula:
    flow, states = model.year_flow(year)

    def score(kw: Floats, jobs: int | None) -> Floats:
        mean_kw, rows = np.empty(len(kw)), 1 + _FLOWS_AT_ONCE // len(states)
        for start in range(0, len(kw), rows):
            losses_kw = flow.losses_kw(kw[start : start + rows], states.values, jobs).T.copy()
            mean_kw[start : start + rows] = np.einsum("ij,j->i", losses_kw, states.weight)
        return mean_kw

    return Formula(
        others=(Term(score, (flow.work_us + _STATE_US) * len(states), model.series.year_h),)
    )


_YEARLY: dict[str, Callable[[Model, int], Formula]] = {
    "dri_kw": _dri,
    "dri_load_kw": lambda m, y: Formula((m.dri(y).load_at_risk,)),
    "storm_ens_kwh": lambda m, y: Formula((m.storms(y).expected(_each_load(m)),)),
    "storm_weighted_ens_kwh": lambda m, y: Formula((m.storms(y).expected(),)),
    "storm_cvar_kwh": _cvar,
    "saifi": lambda m, y: Formula((m.faults(y).frequency(_customer_share(m)),)),
    "saidi_h": _saidi,
    "asui": lambda m, y: _saidi(m, y) * (1 / HOURS_PER_YEAR),
    "eens_kwh_per_yr": lambda m, y: _eens(m, y, _each_load(m)),
    "lole_h_per_yr": lambda m, y: _shortfall(m, y, energy=False),
    "loee_kwh_per_yr": lambda m, y: _shortfall(m, y, energy=True),
    "loss_kw": _loss,
    "loss_kwh_per_yr": _energy_loss,
}


def _mri(assessor: Assessor, year: int) -> Formula:
    model, base = assessor.model, assessor.base[1]
    if not (factors := mri_factors(model.case.settings.mri, base)):
        problem = "MRI is a relative change, and without a plan its indices are 0"
        fix = "Give failure rates above 0, or choose another objective."
        raise MissingDataError(Issue(problem, fix, "branches.csv", None, "failure_rate_per_yr"))
    changes = {key: _YEARLY[key](model, year) + Formula(constant=-base[key]) for key in factors}
    return weighted_sum((factor, changes[key]) for key, factor in factors.items())


def _mri_load_point(assessor: Assessor, year: int) -> Formula:
    model, base = assessor.model, assessor.base[0]
    total_kwh = np.full(len(base.rate_per_yr), base.ens_kwh_per_yr.sum())
    per_rate, per_h, per_kwh = (
        np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
        for values in (base.rate_per_yr, base.outage_h_per_yr, total_kwh)
    )
    terms = np.count_nonzero(per_rate) + np.count_nonzero(per_h) + per_kwh.any()
    faults = model.faults(year)
    ratios = Formula((faults.frequency(per_rate) + faults.duration(per_h),), constant=-float(terms))
    return (ratios + _eens(model, year, per_kwh)) * (1 / len(per_h))


def _caidi(model: Model, year: int | None) -> Formula:
    saidi, saifi = (
        index_formula(model, key, year).compiled(model.detail) for key in ("saidi_h", "saifi")
    )

    def score(kw: Floats, jobs: int | None) -> Floats:
        rate = saifi.score(kw, jobs)
        return np.asarray(np.divide(saidi.score(kw, jobs), rate, out=0 * rate, where=rate > 0))

    return Formula(others=(Term(score, saidi.work_us + saifi.work_us),))


def _extreme(model: Model, row: int, years: list[int]) -> Formula:
    flows = [model.peak_flow(year) for year in years]

    def score(kw: Floats, jobs: int | None) -> Floats:
        by_year = [flow.results(kw, ones, None, jobs)[row, 0] for flow, ones in flows]
        return np.asarray((np.min if row == MIN_VOLTAGE else np.max)(by_year, axis=0))

    return Formula(others=(Term(score, sum(flow.work_us for flow, _ in flows)),))


def _net_present_cost(model: Model) -> Formula:
    case, per_kwh = model.case, costs.lost_load_per_kwh(model.case)
    per_kw = costs.present_cost_per_kw(model)
    parts = [(1.0, Formula(per_kw=per_kw, constant=-float(per_kw @ model.units.standing_kw)))]
    for year, worth in zip(model.years, costs.present_years(case).tolist(), strict=True):
        if has_impedances(case):
            price = case.settings.costs.energy_per_kwh or 0
            parts.append((worth * price, _energy_loss(model, year)))
        if has_fault_data(case):
            parts.append((worth, _eens(model, year, per_kwh)))
        if has_storm_data(case):
            storms = Formula((model.storms(year).expected(per_kwh),))
            parts.append((worth * costs.storms_per_yr(case), storms))
    return weighted_sum(parts)
