"""The shedding rule: who goes without when supply is short.

Loads of one priority are a *class*. The highest class is served first, pro rata within a class.
With `shedding = "all-or-nothing"`, the rule of the MRI and adaptive studies, supply that does not
cover the whole demand serves nobody.
"""

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel

COVERED = 1 - 1e-10
"""Supply that is this share of demand covers it, so that rounding cannot shed an island."""
NO_LOAD_KW = 1e-9
"""A load that draws no more than this is not shed by priority."""


def priority_classes(kind_priority: Floats) -> Ints:
    """Class c owns the kinds from entry c up to entry c + 1, for kinds by falling priority."""
    return np.append(np.unique(-kind_priority, return_index=True)[1], len(kind_priority))


@kernel(inner=True, inline=True)
def unserved_share(left_kw: float, class_kw: float, collapsed: bool) -> float:
    """The share of a class's demand that is shed: `1 − min(max(S, 0), D) / D`.

    Args:
        left_kw: S, the supply less the demand of all higher classes.
        class_kw: D, the class's own demand.
        collapsed: Whether the island serves nobody: it is dead, or short and all-or-nothing.
    """
    if collapsed:
        return 1.0
    return 1 - max(left_kw, 0.0) / class_kw if class_kw > NO_LOAD_KW and left_kw < class_kw else 0.0
