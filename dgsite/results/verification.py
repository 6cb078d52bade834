"""A plan as OpenDSS solves it."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from dgsite.cases.settings.grid import Limits
from dgsite.results.base import PlanResult, Result, plain
from dgsite.results.plans import plan_text
from dgsite.results.text import count_text

_FIGURES = {
    "min_voltage_pu": ("Lowest voltage (pu)", ".4f"),
    "max_voltage_pu": ("Highest voltage (pu)", ".4f"),
    "max_loading": ("Highest loading (pu)", ".3f"),
    "export_kw": ("Most export (kW)", ",.0f"),
    "loss_kw": ("Loss at peak (kW)", ",.1f"),
}
_SHORT = {"min_voltage_pu": "Lowest", "max_voltage_pu": "Highest", "max_loading": "Loading"}
_PLANS_SHOWN = 25


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verification(PlanResult):
    """The data of a `dgsite.Verification`."""

    kind: ClassVar[str] = "verification"

    rows: pd.DataFrame
    """For each condition and year: the worst phase, loading and export, with their places, and
    the loss. `baseline_*` is without the plan, and `balanced_*` is dgsite's own power flow."""
    breaches: tuple[str, ...]
    """The worst of each limit that the plan breaks, in words."""

    @property
    def passed(self) -> bool:
        """Whether it does in every condition."""
        return bool(self.rows["passed"].all())

    def headline(self) -> list[str]:
        what = f"With {plan_text(self.plan)}" if len(self.plan) else "With no plan"
        opening = f"{what}, {self.case.name}"
        limits = self.case.settings.limits
        if self.passed and self.plan.empty and past_limits(self.rows, limits):
            return [f"{opening} is already past a limit in OpenDSS: {_extremes(self.rows)}."]
        if self.passed:
            return [f"{opening} passes in OpenDSS: {_summary(self.rows, limits)}."]
        return [f"{opening} fails in OpenDSS: {'; '.join(self.breaches)}."]

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = self.rows
        table = pd.DataFrame({"Condition": rows["condition"].str.removeprefix("at ")})
        if rows["year"].max() > 1:
            table["Year"] = rows["year"]
        for key, label in (_SHORT | {"loss_kw": "Loss (kW)"}).items():
            table[label] = [_text(key, value) for value in rows[key]]
        return _side_by_side(rows) | {"By condition": table.assign(Passes=rows["passed"])}

    def _document(self) -> dict[str, Any]:
        found = {"passed": self.passed, "rows": self.rows, "breaches": self.breaches}
        return super()._document() | found


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Verified(Result):
    """A result whose plans were solved in OpenDSS, where that could be done."""

    verification: dict[str, Any] = field(default_factory=dict)
    """`verified`, with the `reason` if not, and whether all plans `passed`."""
    verification_rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows of `verify` for each `plan`."""

    def verdict(self) -> list[str]:
        """For the headline. A plan that fails gets a warning instead."""
        rows = self.verification_rows
        if rows.empty or not rows["passed"].all():
            return []
        count = rows["plan"].nunique()
        what = {1: "it", 2: "both plans"}.get(count, f"all {count_text(count, 'plan')}")
        return [f"OpenDSS confirms {what}: {_summary(rows, self.case.settings.limits)}."]

    def verification_tables(self) -> dict[str, pd.DataFrame]:
        """OpenDSS's figures beside the balanced model's."""
        rows = self.verification_rows
        if rows.empty or rows["plan"].nunique() == 1:
            return _side_by_side(rows) if len(rows) else {}
        table = [
            {"Plan": str(name).removeprefix("the ").removesuffix(" plan")}
            | {
                label: "{} ({})".format(
                    *(_text(key, _worst(own, key, prefix)) for prefix in ("", "balanced_"))
                )
                for key, label in (_SHORT | {"loss_kw": "Loss (kW)"}).items()
            }
            for name, own in rows.groupby("plan", sort=False)
        ]
        title = "Worst figures in OpenDSS, and in brackets in the balanced model"
        return {title: pd.DataFrame(table[:_PLANS_SHOWN])}

    def to_json(self) -> dict[str, Any]:
        status = self.verification and self.verification | {"rows": self.verification_rows}
        return super().to_json() | ({"verification": plain(status)} if status else {})


def _worst_row(rows: pd.DataFrame, key: str, prefix: str = "") -> Any:
    if key == "loss_kw":
        rows = rows[rows["condition"] == rows["condition"].iloc[0]]
    return rows.sort_values(prefix + key, ascending=key == "min_voltage_pu", kind="stable").iloc[0]


def _worst(rows: pd.DataFrame, key: str, prefix: str = "") -> float:
    return float(_worst_row(rows, key, prefix)[prefix + key])


def _text(key: str, value: float) -> str:
    if pd.isna(value):
        return "-"
    return format(max(value, 0.0), _FIGURES[key][1])


def past_limits(rows: pd.DataFrame, limits: Limits, prefix: str = "") -> list[str]:
    """The worst figures that are past their limits by as much as their digits show."""
    low, high, loading, export_kw = (_worst(rows, key, prefix) for key in (*_SHORT, "export_kw"))
    most_kw = math.inf if limits.max_export_kw is None else limits.max_export_kw
    past = {
        f"a phase at {low:.4f} pu": low + 5e-5 < (limits.min_voltage_pu or 0),
        f"a phase as high as {high:.4f} pu": high - 5e-5 > (limits.max_voltage_pu or math.inf),
        f"a branch at {loading:.3f} of its rating": loading - 5e-4 > limits.max_loading,
        f"an export of {export_kw:,.0f} kW": export_kw - 0.5 > most_kw,
    }
    return [text for text, is_past in past.items() if is_past]


def _extremes(rows: pd.DataFrame) -> str:
    low, high, loading = (_worst(rows, key) for key in _SHORT)
    loaded = f", and branches at up to {loading:.0%} of their ratings" if loading > 0.005 else ""
    export_kw = _worst(rows, "export_kw")
    sent = f"; up to {export_kw:,.0f} kW is exported" if export_kw > 0.5 else ""
    return f"every phase is at {low:.3f} to {high:.3f} pu{loaded}{sent}"


def _summary(rows: pd.DataFrame, limits: Limits) -> str:
    excuse = ". What is past a limit is no worse than with no plan, to within one tap step"
    return _extremes(rows) + excuse * bool(past_limits(rows, limits))


def _side_by_side(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    table = [
        {
            "Figure": label,
            "No plan": _text(key, _worst(rows, key, "baseline_")),
            "With it": _text(key, _worst(rows, key)),
            "Where": _worst_row(rows, key).get(f"{key.removesuffix('_pu')}_at", ""),
            "Balanced model": _text(key, _worst(rows, key, "balanced_")),
        }
        for key, (label, _) in _FIGURES.items()
    ]
    return {"In OpenDSS, phase by phase, over all conditions": pd.DataFrame(table)}
