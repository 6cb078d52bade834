"""Whether supply covers demand, and how much wind takes the place of a firm unit."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import pandas as pd

from cases.case import Case
from cases.errors import Fault, InputError, MissingDataError, suggest
from cases.plan import PlanLike, load_plan, plan_records, tidy_plan
from cases.progress import Progress, silent
from cases.reader import load_case
from cases.size_limits import LIMITS
from dgsite.results.adequacy import Adequacy
from dgsite.results.base import make_record
from dgsite.results.metrics import metric_text
from dgsite.results.replacement import Replacement
from optimizer.request import check_number
from reliability_core.adequacy.assessment import (
    CREDIT_YEARS,
    Assessment,
    Method,
    Outcome,
    convergence_table,
    percentile_table,
)
from reliability_core.adequacy.build import WEATHER_YEARS, CaseSystems
from reliability_core.adequacy.exact import is_exact
from reliability_core.adequacy.feeder import has_fixed_wind, with_supply
from reliability_core.adequacy.monte_carlo import MAX_YEARS
from reliability_core.adequacy.replacement import WindReplacement, wind_sites
from reliability_core.adequacy.replacement_tables import (
    curve_table,
    doubtful_kw,
    front_table,
    limit_row,
    unit_rows,
)
from reliability_core.adequacy.system import System
from reliability_core.units import case_units

GROWTH_YEARS = 5


def adequacy(
    case: Case | str | Path,
    plan: PlanLike = None,
    *,
    method: Method = "exact",
    years: int | None = None,
    tolerance: float = 0.01,
    load_year: int = 1,
    weather_years: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Adequacy:
    """LOLE in hours and days, LOEE, loss-of-load frequency, and a plan's capacity credit.

    Args:
        case: A generation-only case, or a feeder whose sources give `transformer_kw`.
        plan: Units to add. The result then has a baseline and an ELCC.
        method: "exact" (convolution), "sampling" (of states) or "sequential".
        years: Years to simulate. Default: until LOEE has converged.
        tolerance: LOEE has converged when its standard error is this share of it.
        load_year: The year of load growth, from 1.
        weather_years: Years of weather to convolve, where weather is a model. Default: 100.
        seed: Of outages and weather.
        jobs: Cores to use. Results do not depend on it.
        progress: Called with a description and the share done.
    """
    if method not in get_args(Method):
        raise InputError(Fault(f"there is no method '{method}'", suggest(method, get_args(Method))))
    if method == "exact" and years is not None:
        mend = "Choose the method sampling or sequential, or leave years out."
        raise InputError(Fault("the exact method simulates no years", mend))
    check_number("load_year", load_year, 1, LIMITS["horizon years"], whole=True)
    check_number("years", years, 2, MAX_YEARS, whole=True)
    _check_sampling(weather_years, seed)
    case = load_case(case)
    notes: list[str] = []
    added = load_plan(case, plan, notes)
    systems = CaseSystems(case, case_units(case, added), seed, whole_year=method != "exact")
    sampled_years = WEATHER_YEARS if weather_years is None else weather_years
    study = Assessment(systems, load_year, sampled_years, jobs)
    notes += _model_notes(systems, study.system)
    if method != "exact":
        outcome = study.simulated(method, years, tolerance, progress)
    elif case.generation_only or (weather_years and systems.sampled):
        outcome = study.exact()
    else:
        outcome = _as_evaluated(study.exact(), systems, load_year, notes)
    progress("Finding the capacity credit", None)
    metrics, run = outcome.metrics | study.credit(method), outcome.run
    if run and not run.converged:
        notes.append(
            f"LOEE has not converged to {100 * tolerance:g}% in {len(run.years):,} years. "
            "Simulate more years, or use the exact method."
        )
    if study.has_batteries:
        notes.append(
            f"The capacity credit is found on {CREDIT_YEARS:,} simulated years."
            if method == "sequential"
            else "Only the sequential method follows a battery's charge through a shortfall."
        )
    if math.isnan(metrics.get("elcc_kw", 0)):
        notes.append("There is no capacity credit: without the plan, load is lost at all times.")
    if case.settings.horizon.years > 1:
        notes.append(f"These figures are for year {load_year} of the horizon alone.")
    settings = {"method": method, "years": years, "tolerance": tolerance, "load_year": load_year}
    settings |= {"weather_years": weather_years, "seed": seed}
    return Adequacy(
        case=case,
        record=make_record(case, "adequacy", plan=plan_records(added), **settings),
        notes=tuple(notes),
        plan=tidy_plan(added),
        method=method,
        metrics=metrics,
        baseline=outcome.baseline,
        years=len(run.years) if run else None,
        converged=run.converged if run else True,
        risk_curve=study.risk_curve(),
        convergence=convergence_table(run) if run else pd.DataFrame(),
        percentiles=percentile_table(run) if run and method == "sequential" else pd.DataFrame(),
    )


def replace_wind(
    case: Case | str | Path,
    plan: PlanLike = None,
    *,
    sites: Sequence[str] | str = (),
    years: int | None = None,
    front: bool = False,
    lole_h_per_yr: float | None = None,
    weather_years: int = WEATHER_YEARS,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = silent,
) -> Replacement:
    """The least wind that replaces each size of firm unit at equal LOLE, year by year.

    Args:
        case: A generation-only case, or a feeder whose sources give `transformer_kw`.
        plan: Units to add first. Its dispatchable units may be retired too.
        sites: Wind technologies, which share the wind evenly. Default: the case's first, or
            all of them with `front`.
        years: Years of load growth. Default: the horizon; with none, 5 if load grows, else 1.
            With `front`, 1.
        front: Also trace, for year 1, the Pareto front of firm kW retired against wind kW
            built, with the best split between the sites.
        lole_h_per_yr: The LOLE to hold. Default: each year's own, before any unit retires.
        weather_years: Years of wind. Every trial meets the same ones.
        seed: Of the wind.
        jobs: Cores to use. Results do not depend on it.
        progress: Called with a description and the share done.
    """
    case = load_case(case)
    notes: list[str] = []
    added, horizon = load_plan(case, plan, notes), case.settings.horizon
    if years is None:
        grows = horizon.years == 1 and (horizon.growth_per_yr or horizon.sector_growth_per_yr)
        years = 1 if front else GROWTH_YEARS if grows else horizon.years
    check_number("years", years, 1, LIMITS["horizon years"], whole=True)
    _check_sampling(weather_years, seed)
    check_number("lole_h_per_yr", lole_h_per_yr, 0, 8784)
    names = wind_sites(case, [sites] if isinstance(sites, str) else sites)
    others = [] if sites or front else names[1:]
    names = names[: len(names) - len(others)]
    question = WindReplacement(case, added, names, seed)
    weather = question.systems.weather(weather_years, jobs)
    rows, limits, doubtful = [], [], []
    curves = points = pd.DataFrame()
    for number in range(1, years + 1):
        progress(f"Replacing units in year {number}", (number - 1) / years)
        year = question.in_year(number, weather, lole_h_per_yr, jobs)
        if not year.kinds:
            continue
        rows += [{"year": number} | row for row in unit_rows(year)]
        limits.append({"year": number} | limit_row(year))
        doubtful += [f"{kw:,.10g} kW in year {number}" for kw in doubtful_kw(year)]
        if len(limits) == 1:
            curves = curve_table(year)
            points = front_table(year, names, progress) if front else points
    if not rows:
        mend = "List dispatchable units in generators.csv, or give a plan with some."
        raise MissingDataError(Fault("there is no firm unit to retire", mend))
    notes += _model_notes(question.systems, year.system)
    if doubtful:
        notes.append(
            f"The floor is within two standard errors of the LOLE to hold for "
            f"{', '.join(doubtful[:10])}; more --weather-years would tell whether wind can do it."
        )
    if front and points.empty:
        notes.append("There is no front: wind replaces no unit.")
    if others:
        notes.append(f"The case has further wind sites ({', '.join(others)}); --site adds them.")
    if len(weather) == 1:
        notes.append("The wind is one fixed series, so its own sampling error is not known.")
    settings = {"sites": names, "years": years, "front": front, "lole_h_per_yr": lole_h_per_yr}
    settings |= {"weather_years": weather_years, "seed": seed}
    return Replacement(
        case=case,
        record=make_record(case, "replace-wind", plan=plan_records(added), **settings),
        notes=tuple(notes),
        sites=tuple(names),
        lole_h_per_yr=lole_h_per_yr,
        rows=pd.DataFrame(rows),
        limits=pd.DataFrame(limits),
        front=points,
        curves=curves,
    )


def _as_evaluated(outcome: Outcome, systems: CaseSystems, year: int, notes: list[str]) -> Outcome:
    """On a feeder, LOLE and LOEE are those that `evaluate` and `optimize` report."""
    if has_fixed_wind(systems):
        notes.append(
            "LOLE in hours and LOEE are for the case's one fixed year of wind, as in evaluate. "
            f"Over {WEATHER_YEARS} years of wind LOLE is "
            f"{metric_text(outcome.metrics, 'lole_h_per_yr')} h/yr; --weather-years reports those."
        )

    baseline = outcome.baseline and with_supply(outcome.baseline, systems, year, planned=False)
    return Outcome(with_supply(outcome.metrics, systems, year, planned=True), baseline)


def _model_notes(systems: CaseSystems, system: System) -> list[str]:
    notes = []
    if not systems.converged:
        notes.append("The power flow does not converge at some loads; those carry no losses.")
    if not is_exact(system):
        notes.append("There are so many unlike units that close outage states are merged.")
    return notes


def _check_sampling(weather_years: int | None, seed: int) -> None:
    check_number("weather_years", weather_years, 1, whole=True)
    check_number("seed", seed, 0, 2**63, whole=True)
