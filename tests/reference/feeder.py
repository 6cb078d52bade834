"""A case as plain records and sets. The references import nothing from the analytic core."""

from dataclasses import dataclass
from math import inf, isnan, prod


@dataclass(frozen=True)
class Load:
    id: str
    bus: str
    kw: tuple
    """At every step."""
    customers: int
    priority: float
    sector: str


@dataclass(frozen=True)
class Unit:
    bus: str
    kw: tuple
    """On offer at every step while it is up."""
    outage: float = 0.0
    forming: bool = True
    kwh: float = 0.0
    efficiency: float = 1.0
    rated_kw: float = 0.0
    power_factor: float = 1.0
    fuel_h: float = inf


def given(value, default):
    return default if value is None or isnan(value) else value


def reach(start, links):
    """Everything joined to `start` by the pairs in `links`."""
    found = set(start)
    while more := {b for pair in links for a, b in (pair, pair[::-1]) if a in found} - found:
        found |= more
    return frozenset(found)


def groups(members, links):
    return {reach([member], links) for member in members}


def ends(branch):
    return branch.from_bus, branch.to_bus


def growth(case, load, year):
    horizon, loads = case.settings.horizon, list(case.loads.itertuples())
    if not horizon.growth_share:
        return (1 + horizon.sector_growth_per_yr.get(load.sector, horizon.growth_per_yr)) ** (
            year - 1
        )
    shares = horizon.growth_share
    added_kw = sum(row.peak_kw for row in loads) * ((1 + horizon.growth_per_yr) ** (year - 1) - 1)
    if load.sector in shares:
        share, peers = shares[load.sector], [row for row in loads if row.sector == load.sector]
    else:
        share, peers = 1 - sum(shares.values()), [row for row in loads if row.sector not in shares]
    return 1 + share * added_kw / sum(row.peak_kw for row in peers)


def derating(technology):
    if technology.kind != "dispatchable":
        return 1.0
    feet, degrees_f = technology.altitude_m / 0.3048, (technology.ambient_c - 15) * 1.8
    return prod([1 - 0.038 * max(0, feet) / 1000, 1 - 0.01 * max(0, degrees_f) / 10])


class Feeder:
    """The network, loads and units of one year of a plan (a list of dicts or a data frame)."""

    def __init__(self, case, plan=(), year=1):
        self.case, self.settings, self.operation = case, case.settings, case.settings.operation
        self.year, self.steps, self.step_h = year, max(1, len(case.profiles)), case.step_h
        self.sources = {source.bus for source in case.settings.sources}
        branches = list(case.branches.itertuples())
        self.lines = [branch for branch in branches if not branch.normally_open]
        self.ties = [branch for branch in branches if branch.normally_open and self.operation.ties]
        self.buses = self.sources | {bus for branch in branches for bus in ends(branch)}
        self.loads = [self._load(row, growth(case, row, year)) for row in case.loads.itertuples()]
        rows = plan.to_dict("records") if hasattr(plan, "to_dict") else plan
        no_horizon = case.settings.horizon.years == 1
        self.units = [
            self._unit(row)
            for row in [*case.generators.to_dict("records"), *rows]
            if row["kw"] > 0 and (no_horizon or given(row.get("year"), 1) <= year)
            for _ in range(int(row.get("count", 1)))
        ]

    def _series(self, kw, profile):
        shape = self.case.profiles[profile] if profile else [1.0] * self.steps
        return tuple(kw * value for value in shape)

    def _load(self, row, scale):
        kw = row.peak_kw if row.profile else given(row.average_kw, row.peak_kw)
        series = self._series(kw * scale, row.profile)
        return Load(row.id, row.bus, series, row.customers, row.priority, row.sector)

    def _unit(self, row):
        technology = self.settings.technologies[row["technology"]]
        down_h = (technology.failure_rate_per_yr or 0) * technology.repair_h
        outage = given(technology.forced_outage_rate, down_h / (8760 + down_h))
        battery = technology.kind == "battery"
        return Unit(
            row["bus"],
            self._series(row["kw"] * derating(technology), technology.profile),
            given(row.get("forced_outage_rate"), outage),
            technology.forms_grid,
            given(row.get("kwh"), row["kw"] * technology.storage_h) if battery else 0.0,
            technology.efficiency,
            row["kw"] * derating(technology),
            technology.power_factor,
            technology.fuel_h or inf,
        )

    def below(self, line):
        """The buses that lose their source when `line` is cut out."""
        links = [ends(other) for other in self.lines if other.id != line.id]
        return reach(self.sources, [*links, ends(line)]) - reach(self.sources, links)

    def window(self, start_h, duration_h):
        """(step, hours in it) for the steps that a stretch of time covers, in order."""
        step, end_h, covered = int(start_h // self.step_h), start_h + duration_h, []
        while step * self.step_h < end_h:
            hours = min(end_h, (step + 1) * self.step_h) - max(start_h, step * self.step_h)
            covered.append((step % self.steps, hours))
            step += 1
        return covered

    def tie_unit(self, tie):
        return Unit("", (tie.transfer_kw,) * self.steps)
