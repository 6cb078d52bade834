"""What both exporters need to know of regulators and switched capacitors."""

import numpy as np
import pandas as pd

from ..case import Case
from .units import electrical_model


def controlled_model(case: Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The buses and branches of `electrical_model`, with each regulator as a transformer.

    Buses gain `bank_on`, at the peak. Branches gain `regulates`, `far` for the end away from the
    source and `sensed` for the bus whose voltage is held.
    """
    (buses, branches), network = electrical_model(case), case.network
    buses = buses.fillna({"switched_kvar": 0, "switched_on_pu": 0})
    loaded = network.source[network.positions(case.loads["bus"][case.loads["peak_kw"] > 0])]
    buses["bank_on"] = (buses["switched_on_pu"] <= 1) | ~np.isin(network.source, loaded)
    stated = branches["regulated_pu"].notna() & ~branches["normally_open"]
    low, high = branches["min_tap_pu"], branches["max_tap_pu"]
    ahead = branches["to_bus"].map(network.index) > branches["from_bus"].map(network.index)
    far = branches["to_bus"].where(ahead, branches["from_bus"])
    return buses, branches.assign(
        tap_pu=branches["tap_pu"].mask(stated, branches["tap_pu"].clip(low, high)),
        transforms=branches["transforms"] | stated,
        regulates=stated & (low < high),
        far=far,
        sensed=branches["regulated_bus"].where(branches["regulated_bus"] != "", far),
    )
