"""Plans in words."""

import pandas as pd

from dgsite.results.text import number_text


def listed(words: list[str]) -> str:
    """Words joined as in a sentence: a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plan_text(plan: pd.DataFrame) -> str:
    """Such as "400 kW of gas and 100 kW of pv at 5 buses"."""
    if plan.empty:
        return "nothing"
    totals = plan.groupby("technology", sort=False)["kw"].sum().sort_values(ascending=False)
    buses = plan["bus"].unique()
    where = f"bus {buses[0]}" if len(buses) == 1 else f"{len(buses)} buses"
    return (
        f"{listed([f'{number_text(kw)} kW of {name}' for name, kw in totals.items()])} at {where}"
    )
