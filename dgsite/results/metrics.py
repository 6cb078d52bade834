"""What each key of `metrics` is called, and tables of them."""

from collections.abc import Mapping

import pandas as pd

from dgsite.results.text import estimate_text

Metrics = dict[str, float]
_DERIVED = (
    "_per_kw",
    "caidi_h",
    "asai",
    "asui",
    "mri_load_point",
    "_probability",
    "max_voltage_pu",
)

LABELS = {
    "dri_kw": ("DRI", "kW"),
    "dri_load_kw": ("DRI, load at risk", "kW"),
    "gri_kw": ("DRI, generation credit", "kW"),
    "storm_ens_kwh": ("Storm ENS", "kWh"),
    "storm_weighted_ens_kwh": ("Storm ENS, weighted", "kWh"),
    "storm_cvar_kwh": ("Storm CVaR", "kWh"),
    "saifi": ("SAIFI", "1/yr"),
    "saidi_h": ("SAIDI", "h/yr"),
    "caidi_h": ("CAIDI", "h"),
    "asai": ("ASAI", ""),
    "asui": ("ASUI", ""),
    "eens_kwh_per_yr": ("EENS", "kWh/yr"),
    "mri": ("MRI", ""),
    "mri_load_point": ("MRI by load point", ""),
    "saifi_per_kw": ("SAIFI change per kW", "1/yr/kW"),
    "saidi_h_per_kw": ("SAIDI change per kW", "h/yr/kW"),
    "eens_kwh_per_yr_per_kw": ("EENS change per kW", "kWh/yr/kW"),
    "lole_h_per_yr": ("LOLE", "h/yr"),
    "lole_d_per_yr": ("LOLE in days", "d/yr"),
    "loee_kwh_per_yr": ("LOEE", "kWh/yr"),
    "lolf_per_yr": ("Loss-of-load frequency", "1/yr"),
    "curtailed_kwh_per_yr": ("Curtailed", "kWh/yr"),
    "curtailed_share": ("Curtailed share", ""),
    "least_share": ("Least share that suffices", ""),
    "payment_per_yr": ("Payment", "per yr"),
    "elcc_kw": ("Capacity credit (ELCC)", "kW"),
    "healthy_probability": ("Healthy", "share"),
    "marginal_probability": ("Marginal", "share"),
    "at_risk_probability": ("At risk", "share"),
    "loss_kw": ("Loss at peak", "kW"),
    "loss_kwh_per_yr": ("Energy loss", "kWh/yr"),
    "min_voltage_pu": ("Lowest voltage", "pu"),
    "max_voltage_pu": ("Highest voltage", "pu"),
    "max_loading": ("Highest loading", "pu"),
    "installed_kw": ("Added capacity", "kW"),
    "capital_cost": ("Capital cost", ""),
    "npv_cost": ("Net present cost", ""),
}
_IN_SENTENCES = {"storm_weighted_ens_kwh": "Weighted storm ENS", "dri_load_kw": "Load at risk"}


def metric_label(key: str) -> str:
    """A metric's name with its unit, as on an axis."""
    name, unit = LABELS.get(key, (key, ""))
    return f"{name} ({unit})" if unit else name


def metric_name(key: str, opening: bool = True) -> str:
    """A metric's name in a sentence: at its opening, or further on."""
    name = _IN_SENTENCES.get(key) or LABELS.get(key, (key, ""))[0]
    return name if opening or name[:2].isupper() else name[0].lower() + name[1:]


def figure_text(metrics: Mapping[str, float], key: str) -> str:
    """A metric's value and unit in a sentence."""
    unit = LABELS.get(key, (key, ""))[1].replace("1/yr", "a year")
    return f"{metric_text(metrics, key)} {unit}".strip()


def metric_text(metrics: Mapping[str, float], key: str) -> str:
    """A metric's value, with its standard error if it has one."""
    if key == "asai" and key in metrics:
        return f"{metrics[key]:.6f}"
    return estimate_text(metrics.get(key, float("nan")), metrics.get(f"{key}_se"))


def metrics_table(columns: Mapping[str, Mapping[str, float]], brief: bool = False) -> pd.DataFrame:
    """One row for each labelled metric, one column of text for each named set.

    `brief` leaves out the metrics that follow from others.
    """
    keys = [key for key in LABELS if any(key in metrics for metrics in columns.values())]
    keys = [key for key in keys if not (brief and key.endswith(_DERIVED))]
    cells = {name: [metric_text(metrics, key) for key in keys] for name, metrics in columns.items()}
    return pd.DataFrame({"Index": [metric_label(key) for key in keys], **cells})


def change_text(before: Mapping[str, float], after: Mapping[str, float], key: str) -> str:
    """Such as "SAIDI falls from 8.7 to 8.1 h/yr", or the one value if it does not change."""
    name = metric_name(key)
    old, new = metric_text(before, key), metric_text(after, key)
    if new == "-":
        return f"{name} is unknown"
    if old in (new, "-"):
        return f"{name} is {figure_text(after, key)}"
    verb = "falls" if after[key] < before[key] else "rises"
    return f"{name} {verb} from {old} to {figure_text(after, key)}"
