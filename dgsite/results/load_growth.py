"""The wind that holds LOLE under load growth, in words and as a table."""

import pandas as pd

from dgsite.results.text import number_text, row_estimate

_CANNOT = "none will do"


def growth_sentences(growth: pd.DataFrame) -> list[str]:
    """The last year that wind holds before it first fails, and that year."""
    rows = growth.to_dict("records")
    failed = next((row for row in rows if not row["holdable"]), None)
    held = [row for row in rows if failed is None or row["year"] < failed["year"]]
    lines = []
    if held and (held[-1]["year"] > 1 or held[-1]["wind_kw"]):
        last = held[-1]
        wind = f"{row_estimate(last, 'wind_kw')} kW of wind" if last["wind_kw"] else "no wind"
        lines.append(
            f"With nothing retired, it takes {wind} to hold LOLE at "
            f"{number_text(last['lole_to_hold_h_per_yr'], 4)} h/yr under the load of year "
            f"{last['year']}."
        )
    if failed:
        lines.append(
            f"Under the load of year {failed['year']} no amount of wind holds it"
            f"{'' if lines else ', even with nothing retired'}: calm hours keep LOLE at "
            f"{row_estimate(failed, 'lole_floor_h_per_yr')} h/yr."
        )
    return lines


def growth_tables(growth: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One table by its title; none if load does not grow."""
    if growth.empty:
        return {}
    rows, held = growth.to_dict("records"), number_text(growth["lole_to_hold_h_per_yr"].iloc[0], 4)
    table = {
        "Year": growth["year"],
        "Growth (kW)": [number_text(r["growth_kw"]) for r in rows],
        "Wind (kW)": [row_estimate(r, "wind_kw") if r["holdable"] else _CANNOT for r in rows],
        "Ratio": [number_text(r["ratio"], 3) for r in rows],
        "LOLE without": [number_text(r["lole_without_wind_h_per_yr"], 4) for r in rows],
        "LOLE floor": [row_estimate(r, "lole_floor_h_per_yr") for r in rows],
    }
    return {f"Load growth, nothing retired: wind that holds {held} h/yr": pd.DataFrame(table)}
