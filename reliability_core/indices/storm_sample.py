"""Choosing a case's damage scenarios."""

from weakref import WeakKeyDictionary

import numpy as np

from dgsite.cases.case import Case, Seal
from dgsite.cases.size_limits import LIMITS
from dgsite.hazard_models.storms import damage
from dgsite.hazard_models.storms.events import require_storm_data
from ..components.plan import Plan
from ..islands.table import Setting
from ..statistics.stopping import relative_excess
from ..topology.storm_islands import item_chances, item_keys, storm_islands
from .storms import Storms

TARGET_ERROR = 0.005
_drawn: WeakKeyDictionary[Seal, dict[tuple[int, int], list[damage.Damage]]] = WeakKeyDictionary()


def damage_scenarios(case: Case, no_units: Setting, seed: int, stream: int) -> list[damage.Damage]:
    """The scenarios of each event. They depend on the case and the seed, never on a plan.

    Few enough are all listed. Otherwise the sample grows until the standard errors of all
    storm indices without DG are under `TARGET_ERROR` of them, or a size limit is reached.
    """
    require_storm_data(case)
    known = _drawn.setdefault(case.seal, {})
    if (seed, stream) not in known:
        if len(known) >= 4:
            known.clear()
        known[seed, stream] = _choose(case, no_units, (seed, stream))
    return known[seed, stream]


def _choose(case: Case, no_units: Setting, seed: tuple[int, int]) -> list[damage.Damage]:
    chances = [item_chances(case, event) for event in case.settings.events]
    keys = item_keys(case)
    if asked := case.settings.storms.scenarios:
        return [damage.sample_damage(c, keys, asked, (*seed, i)) for i, c in enumerate(chances)]
    failures = sum(map(damage.expected_failures, chances))
    most = min(LIMITS["damage scenarios"] // len(chances), int(damage.MAX_FAILURES / 4 / failures))
    # Heavily damaged feeders cost more for each scenario, and vary less between them.
    draws = max(2, min(most, int(np.clip(100_000 / failures, 1000, 20_000))))
    while True:
        damages = [
            damage.enumerate_damage(chance)
            if damage.uncertain_items(chance) <= damage.ENUMERATED_ITEMS
            and 2 ** damage.uncertain_items(chance) <= most
            else damage.sample_damage(chance, keys, draws, (*seed, number))
            for number, chance in enumerate(chances)
        ]
        storms = Storms(case, damages, storm_islands(case, damages, no_units.units.bus), no_units)
        means = storms.estimates(Plan.none(no_units.units))
        excess = max(float(relative_excess(mean, error, TARGET_ERROR)) for mean, error in means)
        if excess <= 1 or draws >= most:
            return damages
        draws = min(most, int(np.ceil(draws * 1.1 * excess**2 / 1000)) * 1000)
