"""Every index that a case has the data for, for one plan."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cases.arrays import Floats
from cases.case import HOURS_PER_YEAR, Case
from cases.errors import Fault, MissingDataError
from cases.growth import year_weights
from hazard_models.events import require_storm_data
from reliability_core.battery import outage_note
from reliability_core.faults import LoadPoints
from reliability_core.model import Model
from reliability_core.mri import MRI_KEYS, mri_factors, mri_load_point
from reliability_core.power_flow import has_impedances, require_impedances
from reliability_core.segments import require_fault_data
from reliability_core.state_adequacy import voltage_band_pu
from reliability_core.supply import has_supply_limit, require_supply_limit
from reliability_core.sweep import LOSS_KW, MAX_LOADING, MAX_VOLTAGE, MIN_VOLTAGE
from reliability_core.well_being import WellBeing

if TYPE_CHECKING:
    from reliability_core.daily_risk import DailyRisk

Metrics = dict[str, float]
_EXTREMES = {"min_voltage_pu": np.min, "max_voltage_pu": np.max, "max_loading": np.max}


@dataclass
class Assessment:
    """Over a horizon, a figure is the discounted mean of its years, or their extreme."""

    years: list[Metrics]
    metrics: Metrics = field(default_factory=dict)
    by_load: dict[str, Floats] = field(default_factory=dict)
    by_branch: dict[str, Floats] = field(default_factory=dict)
    by_bus: dict[str, Floats] = field(default_factory=dict)
    """At peak load in the last year."""
    missing: dict[str, str] = field(default_factory=dict)
    """For each family of indices that was left out, what the case lacks."""
    notes: list[str] = field(default_factory=list)
    lost_kwh: list[Floats] = field(default_factory=list)
    """For each year, each load's EENS."""
    storm_shortfalls: list[Floats] = field(default_factory=list)
    """For each year, the shortfall of every storm island."""


def require_customers(case: Case) -> None:
    """Refuse a case with nobody to average over."""
    if not case.loads["customers"].sum():
        problem, mend = "SAIFI and SAIDI need customers", "Give at least one load a customer."
        raise MissingDataError(Fault(problem, mend, "loads.csv", None, "customers"))


class Assessor:
    """Assesses any number of plans on one model."""

    def __init__(self, model: Model, jobs: int | None = 1) -> None:
        self.model, self._jobs, self._weights = model, jobs, year_weights(model.case)

    def __call__(self, plan_kw: Floats) -> Assessment:
        found = Assessment([{} for _ in self.model.years])
        parts: dict[str, Callable[[Floats, Assessment], None]] = {
            "storms": self._storms,
            "faults": self._faults,
            "adequacy": self._adequacy,
            "well-being": self._well_being,
            "power flow": self._peak,
            "energy loss": self._energy,
        }
        for name, part in parts.items():
            try:
                part(plan_kw, found)
            except MissingDataError as error:
                found.missing[name] = str(error.faults[0])
        keys = dict.fromkeys(key for year in found.years for key in year)
        for key in [key for key in keys if key not in found.metrics]:
            # Only a standard error is ever absent: from a year that is exact.
            values = [year.get(key, 0.0) for year in found.years]
            found.metrics[key] = float(_EXTREMES.get(key, self._mean)(values))
        for metrics in (*found.years, found.metrics):
            metrics |= _derived(metrics)
        if self.model.case.settings.simulation.stand_alone:
            found.notes.append(
                "These figures have the sources in service: only `simulate` runs stand-alone."
            )
        added_kw = float(plan_kw[~self.model.units.installed[: len(plan_kw)]].sum())
        for key in MRI_KEYS.values():
            if added_kw and key in found.metrics:
                change = found.metrics[key] - self.base[1][key]
                found.metrics[f"{key}_per_kw"] = change / added_kw
        return found

    @cached_property
    def base(self) -> tuple[LoadPoints, Metrics]:
        """Everyday reliability with no plan and no load growth, which MRI compares with."""
        return self._everyday(self.model.units.standing_kw, 1)[:2]

    def _mean(self, by_year: list[float] | list[Floats]) -> Floats:
        return np.asarray(self._weights @ np.array(by_year))

    def _storms(self, plan_kw: Floats, found: Assessment) -> None:
        require_storm_data(self.model.case)
        samples, by_load = [], []
        for year, metrics in zip(self.model.years, found.years, strict=True):
            storms = self.model.storms(year)
            metrics |= self.model.dri(year).metrics(plan_kw)
            shortfall = storms.shortfall(plan_kw, self._jobs)
            found.storm_shortfalls.append(shortfall)
            samples.append(storms.samples(shortfall))
            by_load.append(storms.by_load_kwh(shortfall))
            for key, values in samples[-1].items():
                metrics[key], metrics[f"{key}_se"] = storms.estimate(values)
        # The years share their scenarios, so their errors are not independent.
        for key in samples[0]:
            estimate = storms.estimate(self._mean([sample[key] for sample in samples]))
            found.metrics[key], found.metrics[f"{key}_se"] = estimate
        found.by_load["storm_ens_kwh"] = self._mean(by_load)

    def _everyday(self, plan_kw: Floats, year: int) -> tuple[LoadPoints, Metrics, Floats]:
        faults, customers = self.model.faults(year), self.model.loads(year).customers
        shortfall = faults.shortfall(plan_kw, self._jobs)
        points = faults.load_points(shortfall)
        if has_supply_limit(self.model.case):
            short_kwh = self.model.supply(year).by_load_kwh(plan_kw)
            points = replace(points, ens_kwh_per_yr=points.ens_kwh_per_yr + short_kwh)
        metrics = {"eens_kwh_per_yr": float(points.ens_kwh_per_yr.sum())}
        if customers.any():
            metrics["saifi"] = float(np.average(points.rate_per_yr, weights=customers))
            metrics["saidi_h"] = float(np.average(points.outage_h_per_yr, weights=customers))
        return points, metrics, faults.customer_h_per_fault(shortfall)

    def _faults(self, plan_kw: Floats, found: Assessment) -> None:
        case = self.model.case
        require_fault_data(case)
        base_points, base = self.base
        factors = mri_factors(case.settings.mri, base)
        years = [self._everyday(plan_kw, year) for year in self.model.years]
        for metrics, (points, indices, _) in zip(found.years, years, strict=True):
            metrics |= indices
            if factors:
                metrics["mri"] = sum(f * (indices[key] - base[key]) for key, f in factors.items())
                metrics["mri_load_point"] = mri_load_point(points, base_points)
        if zero := [name.upper() for name, key in MRI_KEYS.items() if base.get(key) == 0]:
            outcome = "MRI leaves it out" if factors else "there is no MRI"
            found.notes.append(
                f"Without the plan {' and '.join(zero)} is 0, which has no relative change, "
                f"so {outcome}."
            )
        found.lost_kwh = [year[0].ens_kwh_per_yr for year in years]
        found.by_load |= {
            "failure_rate_per_yr": self._mean([year[0].rate_per_yr for year in years]),
            "outage_h_per_yr": self._mean([year[0].outage_h_per_yr for year in years]),
            "eens_kwh_per_yr": self._mean(found.lost_kwh),
        }
        rate = case.branches["failure_rate_per_yr"].fillna(0).to_numpy()
        found.by_branch["customer_h_per_yr"] = rate * self._mean([year[2] for year in years])
        require_customers(case)

    def _adequacy(self, plan_kw: Floats, found: Assessment) -> None:
        case = self.model.case
        if not case.generation_only:
            require_supply_limit(case)
        for year, metrics in zip(self.model.years, found.years, strict=True):
            if case.generation_only:
                metrics |= self.model.system(year).metrics(plan_kw[None])
                continue
            supply = self.model.supply(year)
            metrics["lole_h_per_yr"] = supply.lole_h_per_yr(plan_kw)
            metrics["loee_kwh_per_yr"] = float(supply.by_load_kwh(plan_kw).sum())
        units, technologies = self.model.units, list(case.settings.technologies.values())
        built = units.battery & (np.append(plan_kw, units.kw[units.chosen :]) > 0)
        if built.any():
            found.notes.append(outage_note(technologies[i] for i in units.technology[built]))
        if not case.generation_only and not supply.converged:
            found.notes.append("LOLE leaves out the losses of states whose power flow fails.")

    def _well_being(self, plan_kw: Floats, found: Assessment) -> None:
        case = self.model.case
        if case.generation_only or "adequacy" in found.missing:
            return
        by_year, overall = self._health(plan_kw)
        for metrics, health, days in zip(found.years, by_year, self._days(plan_kw), strict=True):
            metrics |= days | health
        found.metrics |= overall
        short = self._mean([year["lole_h_per_yr"] for year in found.years]) / HOURS_PER_YEAR
        if not has_impedances(case):
            found.notes.append("With no impedances, well-being checks supply but not the network.")
        elif overall["at_risk_probability"] > short + 0.01:
            low, high = voltage_band_pu(case)
            found.notes.append(
                f"The share of time at risk includes that outside {low:g} to {high:g} pu or over "
                "a line's rating, which LOLE does not count."
            )

    @cached_property
    def _health(self) -> WellBeing:
        return WellBeing(self.model, self._jobs)

    @cached_property
    def _days(self) -> "DailyRisk":
        from reliability_core.daily_risk import DailyRisk  # few cases need its imports

        return DailyRisk(self.model, self._jobs)

    def _peak(self, plan_kw: Floats, found: Assessment) -> None:
        case = self.model.case
        require_impedances(case)
        rows = {"loss_kw": LOSS_KW, "min_voltage_pu": MIN_VOLTAGE, "max_voltage_pu": MAX_VOLTAGE}
        rated = case.branches["rating_kva"].notna().any()
        rows |= {"max_loading": MAX_LOADING} if rated else {}
        for year, metrics in zip(self.model.years, found.years, strict=True):
            flow, values = self.model.peak_flow(year)
            results = flow.results(plan_kw[None], values)[:, 0, 0]
            metrics |= {key: float(results[row]) for key, row in rows.items()}
        found.by_bus["voltage_pu"], loading = flow.profile(plan_kw, values[0])
        if rated:
            found.by_branch["loading"] = np.full(len(case.branches), np.nan)
            fed = flow.circuit.per_rating > 0
            found.by_branch["loading"][case.network.branch[fed]] = loading[fed]
        self._name_failure(found, "loss_kw", "at peak load, so it gives no loss or voltage")

    def _energy(self, plan_kw: Floats, found: Assessment) -> None:
        if "power flow" in found.missing:
            return
        for year, metrics in zip(self.model.years, found.years, strict=True):
            flow, states = self.model.year_flow(year)
            losses_kw = flow.losses_kw(plan_kw[None], states.values, self._jobs)[:, 0]
            metrics["loss_kwh_per_yr"] = float(states.weight @ losses_kw * self.model.series.year_h)
        self._name_failure(found, "loss_kwh_per_yr", "in some hours, so it gives no energy loss")

    def _name_failure(self, found: Assessment, key: str, when: str) -> None:
        failed = [str(i) for i, year in enumerate(found.years, 1) if np.isnan(year[key])]
        if failed:
            years = f" (year {', '.join(failed)})" if len(found.years) > 1 else ""
            found.notes.append(
                f"The power flow does not converge {when}{years}: the feeder cannot carry this "
                "power. Check kv and the units of loads and impedances."
            )


def _derived(metrics: Metrics) -> Metrics:
    if "saidi_h" not in metrics:
        return {}
    saifi, saidi_h = metrics["saifi"], metrics["saidi_h"]
    return {
        "caidi_h": saidi_h / saifi if saifi else 0.0,
        "asai": 1 - saidi_h / HOURS_PER_YEAR,
        "asui": saidi_h / HOURS_PER_YEAR,
    }
