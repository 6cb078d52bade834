"""The price at which a saved plan is verified and exported."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from dgsite.api.case import Case, load_case
from dgsite.cases.errors import InputError
from dgsite.cases.io.plans import PlanLike
from dgsite.results.plans import listed


def priced_as_found(case: Case, plan: PlanLike, table: pd.DataFrame, notes: list[str]) -> Case:
    """The case at the price of energy that a saved plan was found with, if its units run only so.

    A search may take its price from `--set`. At the case's own, the same units would be off, and
    any size would pass.
    """
    settings = case.settings
    used = {name: settings.technologies[name] for name in table["technology"]}
    idle = [name for name, own in used.items() if settings.stands_by(own) and not own.standby]
    if not idle:
        return case
    path = Path(plan) if isinstance(plan, str | Path) else None
    folders = (path, *path.absolute().parents[:2]) if path and path.exists() else ()
    for folder in [folder for folder in folders if (folder / "result.json").is_file()][:1]:
        with suppress(InputError):
            price = load_case(folder / "case").settings.costs.energy_per_kwh or 0.0
            if running := [name for name in idle if price > used[name].fuel_per_kwh]:
                notes.append(
                    f"The plan was found with energy at {price:g} a kWh, at which "
                    f"{listed(running)} runs, so that price is used."
                )
                return case.replace({"costs.energy_per_kwh": price})
    notes.append(
        f"Units of {listed(idle)} are off only as energy is worth no more than their fuel. To run "
        "them, raise costs.energy_per_kwh with --set."
    )
    return case
