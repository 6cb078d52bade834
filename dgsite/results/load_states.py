"""Error and time against the number of load states."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from dgsite.results.base import PlanResult
from dgsite.results.plans import listed, plan_text
from dgsite.results.text import number_text


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LoadStateStudy(PlanResult):
    """The data of a `dgsite.LoadStateStudy`."""

    kind: ClassVar[str] = "load-states"

    tolerance: float
    """The largest error allowed, as a fraction."""
    full: dict[str, float]
    """`count`, `states`, `eens_kwh_per_yr` and `time_s` with nothing reduced."""
    rows: pd.DataFrame
    """Each method and count. `chosen` marks a method's fewest within the tolerance."""
    sensitivity: pd.DataFrame
    """Each method's error at that count, or its last, as the variance of the load is scaled."""

    def headline(self) -> list[str]:
        plan = plan_text(self.plan) if len(self.plan) else "no plan"
        within, chosen = f"within {100 * self.tolerance:g}%", self.rows[self.rows["chosen"]]
        lines = [
            f"With {plan} on {self.case.name}, EENS is {number_text(self.full['eens_kwh_per_yr'])}"
            f" kWh/yr on all {self.full['states']:,} states."
        ]
        if len(chosen):
            best = chosen.loc[chosen["states"].idxmin()]
            lines.append(
                f"The fewest that stay {within} are {best['states']:,}, by the {best['method']} "
                f"method, with an error of {_percent(best['error'])}."
            )
        if missed := [m for m in self.rows["method"].unique() if m not in set(chosen["method"])]:
            lines.append(f"No count tried stays {within} by {listed(missed)}.")
        return lines

    def tables(self) -> dict[str, pd.DataFrame]:
        full = self.full | {"method": "full", "error": 0.0, "speedup": 1.0}
        summary = pd.concat([pd.DataFrame([full]), self.rows[self.rows["chosen"]]])
        tables = {"The fewest states within the tolerance": _shown(summary)}
        for method, rows in self.rows.groupby("method", sort=False):
            if len(rows) > 1 or not rows["chosen"].all():
                tables[f"By {method}"] = _shown(rows).drop(columns="Method")
        return tables | {"Error as the load's variance is scaled": self._by_variance()}

    def _by_variance(self) -> pd.DataFrame:
        rows = self.sensitivity
        first = rows.drop_duplicates("variance_factor")
        columns = {
            "Variance": [f"x {factor:g}" for factor in first["variance_factor"]],
            "Full EENS": first["full_eens_kwh_per_yr"].tolist(),
        }
        for method, own in rows.groupby("method", sort=False):
            columns[method] = own["error"].map(_percent).tolist()
        return pd.DataFrame(columns)

    def _document(self) -> dict[str, Any]:
        return super()._document() | {
            "tolerance": self.tolerance,
            "full": self.full,
            "rows": self.rows,
            "sensitivity": self.sensitivity,
        }


def _percent(error: float) -> str:
    return f"{round(100 * error, 2) + 0.0:.2f}%"


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Method": rows["method"],
        "Count": rows["count"],
        "States": rows["states"],
        "EENS (kWh/yr)": rows["eens_kwh_per_yr"],
        "Error": rows["error"].map(_percent),
        "Time (ms)": [number_text(1000 * time_s, 2) for time_s in rows["time_s"]],
        "Speed-up": [number_text(speedup, 2) for speedup in rows["speedup"]],
    }
    return pd.DataFrame({name: list(cells) for name, cells in columns.items()})
