"""Where to put PV, gas, wind and batteries on a feeder, how large, and in which year.

This is the only package that users import, and `__all__` is its whole public surface.
Names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "cases.case": ("Case",),
    "cases.errors": ("DgsiteError", "InfeasibleError", "InputError", "MissingDataError"),
    "cases.plan": ("load_plan",),
    "cases.reader": ("build_case", "load_case"),
    "dgsite.results.adequacy": ("Adequacy",),
    "dgsite.results.base": ("Result",),
    "dgsite.results.comparison": ("Comparison",),
    "dgsite.results.evaluation": ("Evaluation",),
    "dgsite.results.optimization": ("Optimization",),
    "dgsite.results.replacement": ("Replacement",),
    "dgsite.results.sweep": ("Sweep",),
    "dgsite.results.wind_fit": ("WindFit",),
    "dgsite.scorer": ("Scorer",),
    "dgsite.results.store": ("load_result",),
    "dgsite.studies.adequacy": ("adequacy", "replace_wind"),
    "dgsite.studies.compare": ("compare",),
    "dgsite.studies.evaluate": ("evaluate",),
    "dgsite.studies.fit_wind": ("fit_wind",),
    "dgsite.studies.import_profiles": ("import_profiles",),
    "dgsite.studies.importing": ("export_plan", "import_case"),
    "dgsite.studies.load_states": ("load_states",),
    "dgsite.studies.optimize": ("optimize",),
    "dgsite.studies.report": ("report",),
    "dgsite.studies.simulate": ("simulate",),
    "dgsite.studies.sweep": ("sweep",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'dgsite' has no attribute '{name}'")
        return getattr(import_module(_HOME_OF[name]), name)

    def __dir__() -> list[str]:
        return __all__
