"""Well-being, by solving every combination of step, transformers and units on its own."""

from copy import copy
from functools import cache

import numpy as np

from tests.reference import flow
from tests.reference.feeder import Unit, ends, reach
from tests.reference.island import outage_states


def well_being(feeder):
    """(healthy, marginal, at risk), for a feeder with no batteries and no standby units."""
    by_step = np.prod([_source(feeder, source) for source in feeder.settings.sources], axis=0)
    healthy, adequate = by_step.mean(axis=0)
    return healthy, adequate - healthy, 1 - adequate


def _source(feeder, source):
    buses, limits = reach([source.bus], [ends(x) for x in feeder.lines]), feeder.settings.limits
    low, high = limits.min_voltage_pu or 0.95, limits.max_voltage_pu or 1.05
    limited = source.transformer_kw is not None
    bank = Unit("bank", (source.transformer_kw,) * feeder.steps, source.transformer_outage_rate)
    units = [bank] * source.transformers * limited + [u for u in feeder.units if u.bus in buses]

    @cache
    def loss_kw(step, running):
        now = copy(feeder)
        now.units = running
        loss, voltage, loading = flow.at_step(now, step, buses)
        over = any(share > limits.max_loading for share in loading.values())
        return np.inf if over or not all(low <= voltage[b] <= high for b in buses) else loss

    def adequate(step, up):
        need_kw = loss_kw(step, tuple(unit for unit in up if unit is not bank))
        if not limited:
            return need_kw < np.inf
        need_kw += sum(load.kw[step] for load in feeder.loads if load.bus in buses)
        live = bank in up or (feeder.operation.islanding and any(unit.forming for unit in up))
        return live and sum(unit.kw[step] for unit in up) >= need_kw - 1e-9

    chances = np.zeros((feeder.steps, 2))
    for step in range(feeder.steps):
        for chance, up in outage_states(units):
            if adequate(step, up):
                by_size = sorted(up, key=lambda unit: -unit.kw[step])
                fewer = by_size[1:] if up and by_size[0].kw[step] else up
                chances[step] += chance * adequate(step, fewer), chance
    return chances
