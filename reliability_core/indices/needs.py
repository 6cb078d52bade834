"""The data that indices need. Each check raises a `MissingDataError` that says what to add."""

from collections.abc import Callable

from dgsite.cases.case import Case
from dgsite.cases.errors import Issue, MissingDataError
from dgsite.hazard_models.storms.events import require_storm_data
from ..components.units import Units, require_profiles
from ..power_flow.network import require_impedances
from ..topology.segments import require_fault_data
from .costs import Costs
from .supply import require_supply_limit


def _require_customers(case: Case, _: Units) -> None:
    if not case.loads["customers"].sum():
        problem, fix = "SAIFI and SAIDI need customers", "Give at least one load a customer."
        raise MissingDataError(Issue(problem, fix, "loads.csv", None, "customers"))


def _require_ratings(case: Case, _: Units) -> None:
    if case.branches["rating_kva"].isna().all():
        issue = Issue("loading needs ratings", "Add them.", "branches.csv", None, "rating_kva")
        raise MissingDataError(issue)


NEEDS: dict[str, Callable[[Case, Units], object]] = {
    "storms": lambda case, _: require_storm_data(case),
    "faults": lambda case, _: require_fault_data(case),
    "customers": _require_customers,
    "supply": lambda case, _: None if case.generation_only else require_supply_limit(case),
    "impedances": lambda case, _: require_impedances(case),
    "ratings": _require_ratings,
    "profiles": require_profiles,
    "costs": lambda case, units: Costs(case, units).capital_per_kw,
    "prices": lambda case, units: Costs(case, units).require_prices(),
}
