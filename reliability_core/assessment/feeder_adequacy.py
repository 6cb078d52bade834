"""On a feeder, LOLE in hours and LOEE come from the model that scores plans.

It equals the convolution here, batteries included, but also crosses independent weather exactly.
ARMA wind it takes as the case's one fixed year.
"""

from dgsite.cases.settings.arma import ArmaWind
from dgsite.hazard_models.weather.series import series_names
from ..adequacy.build import CaseSystems
from ..adequacy.system import KEYS, LOEE, LOLE_D, LOLE_H
from ..components.plan import Plan
from ..indices.formula import Reading
from ..indices.supply import Supply
from ..model import Model


def with_supply(
    metrics: dict[str, float], systems: CaseSystems, year: int, planned: bool
) -> dict[str, float]:
    """`metrics` with those two replaced, for the chosen units or without them."""
    # Not `Model.supply`, which knows only the years of the horizon.
    model = Model(systems.case, systems.units)
    supply = Supply(systems.case, model.setting(year), model.window)
    read = Reading((Plan.of if planned else Plan.none)(systems.units)).value
    exact = {KEYS[LOLE_H]: read(supply.lole), KEYS[LOEE]: read(supply.loee)}
    kept = {key: value for key, value in metrics.items() if key.removesuffix("_se") not in exact}
    if systems.units.battery.any():
        # The two follow the charge on different grids, which must not leave more days than hours.
        most_days = float(exact[KEYS[LOLE_H]]) / systems.system(year).peak_h
        kept[KEYS[LOLE_D]] = min(kept[KEYS[LOLE_D]], most_days)
    return {key: float(value) for key, value in exact.items()} | kept


def has_fixed_wind(systems: CaseSystems) -> bool:
    """Whether any unit follows ARMA wind."""
    names, weather = series_names(systems.case), systems.case.settings.weather
    return any(isinstance(weather[names[series]], ArmaWind) for series in systems.sampled)
