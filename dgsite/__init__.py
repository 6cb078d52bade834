"""Where to put PV, gas, wind and batteries on a feeder, how large, and in which year.

This is the only package that users import, and `__all__` is its whole public surface.
Names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "dgsite.cases.case": ("Case",),
    "dgsite.cases.errors": ("DgsiteError", "InfeasibleError", "InputError", "MissingDataError"),
    "dgsite.cases.io.plans": ("load_plan",),
    "dgsite.cases.io.reader": ("build_case", "load_case"),
    "dgsite.results.adequacy": ("Adequacy",),
    "dgsite.results.base": ("Result",),
    "dgsite.results.comparison": ("Comparison",),
    "dgsite.results.evaluation": ("Evaluation",),
    "dgsite.results.load_states": ("LoadStateStudy",),
    "dgsite.results.optimization": ("Optimization",),
    "dgsite.results.replacement": ("Replacement",),
    "dgsite.results.simulation": ("Simulation",),
    "dgsite.results.store": ("load_result",),
    "dgsite.results.sweep": ("Sweep",),
    "dgsite.results.wind_fit": ("WindFit",),
    "dgsite.scorer": ("Scorer",),
    "dgsite.studies.adequacy": ("adequacy",),
    "dgsite.studies.compare": ("compare",),
    "dgsite.studies.evaluate": ("evaluate",),
    "dgsite.studies.fit_wind": ("fit_wind",),
    "dgsite.studies.import_profiles": ("ImportedProfiles", "import_profiles"),
    "dgsite.studies.importing": ("export_plan", "import_case"),
    "dgsite.studies.load_states": ("load_states",),
    "dgsite.studies.optimize": ("optimize",),
    "dgsite.studies.replace_wind": ("replace_wind",),
    "dgsite.studies.report": ("report",),
    "dgsite.studies.simulate": ("simulate",),
    "dgsite.studies.sweep": ("sweep",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from dgsite.cases.case import Case as Case
    from dgsite.cases.errors import DgsiteError as DgsiteError
    from dgsite.cases.errors import InfeasibleError as InfeasibleError
    from dgsite.cases.errors import InputError as InputError
    from dgsite.cases.errors import MissingDataError as MissingDataError
    from dgsite.cases.io.plans import load_plan as load_plan
    from dgsite.cases.io.reader import build_case as build_case
    from dgsite.cases.io.reader import load_case as load_case
    from dgsite.results.adequacy import Adequacy as Adequacy
    from dgsite.results.base import Result as Result
    from dgsite.results.comparison import Comparison as Comparison
    from dgsite.results.evaluation import Evaluation as Evaluation
    from dgsite.results.load_states import LoadStateStudy as LoadStateStudy
    from dgsite.results.optimization import Optimization as Optimization
    from dgsite.results.replacement import Replacement as Replacement
    from dgsite.results.simulation import Simulation as Simulation
    from dgsite.results.store import load_result as load_result
    from dgsite.results.sweep import Sweep as Sweep
    from dgsite.results.wind_fit import WindFit as WindFit
    from dgsite.scorer import Scorer as Scorer
    from dgsite.studies.adequacy import adequacy as adequacy
    from dgsite.studies.compare import compare as compare
    from dgsite.studies.evaluate import evaluate as evaluate
    from dgsite.studies.fit_wind import fit_wind as fit_wind
    from dgsite.studies.import_profiles import ImportedProfiles as ImportedProfiles
    from dgsite.studies.import_profiles import import_profiles as import_profiles
    from dgsite.studies.importing import export_plan as export_plan
    from dgsite.studies.importing import import_case as import_case
    from dgsite.studies.load_states import load_states as load_states
    from dgsite.studies.optimize import optimize as optimize
    from dgsite.studies.replace_wind import replace_wind as replace_wind
    from dgsite.studies.report import report as report
    from dgsite.studies.simulate import simulate as simulate
    from dgsite.studies.sweep import sweep as sweep
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'dgsite' has no attribute '{name}'")
        return getattr(import_module(_HOME_OF[name]), name)

    def __dir__() -> list[str]:
        return __all__
