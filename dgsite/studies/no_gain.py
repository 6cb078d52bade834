"""Why the best plan builds nothing."""

from dgsite.optimizer.problem.problem import Problem
from dgsite.results.metrics import metric_name

_EVERYDAY = ("mri", "saifi", "saidi_h", "eens_kwh_per_yr")


def why_nothing_is_built(problem: Problem, proven: bool) -> str:
    """A note that gives the likely cause. `proven` says that every plan was scored."""
    request, space = problem.request, problem.space
    if not ((space.high > 0).any() and space.max_sites > 0):
        return "The limits leave no room for even one step of any candidate."
    if request.objectives == ("cost",):
        if request.limits:
            return "The case keeps the limits as it stands, and building nothing costs least."
        return "Building nothing costs least. Add a limit, such as --limit saidi=6."
    keys = [key for key in request.keys if key != "capital_cost"]
    names = " or ".join(metric_name(key, opening=False) for key in keys)
    verdict = "No plan within the limits" if proven else "The search found no plan that"
    return f"{verdict} improves {names}. {_cause(problem, keys[0])}".strip()


def _cause(problem: Problem, key: str) -> str:
    case, settings = problem.case, problem.case.settings
    if key not in _EVERYDAY and not key.startswith("storm"):
        return ""
    if not settings.operation.islanding:
        return "Units supply no island, as operation.islanding is false."
    names = {*problem.candidates["technology"], *case.generators["technology"]}
    if not any(settings.technologies[name].forms_grid for name in names):
        return "None of these technologies is grid_forming, so none can hold an island up."
    if key in _EVERYDAY and (case.branches[["device_from", "device_to"]] == "").all(axis=None):
        return "No branch has a device_from or device_to, so no island can part from a fault."
    if key == "saifi":
        return (
            "An island spares an interruption only if it is switched and started within 5 "
            "minutes: see switching_h and island_start_h."
        )
    return ""
