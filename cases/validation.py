"""Checks across rows and tables. Each yields every fault that it finds."""

import math
from collections.abc import Collection, Iterator

import pandas as pd

from cases.case import Case
from cases.errors import FAULTS_SHOWN, Fault, suggest
from cases.size_limits import LIMITS

SETTINGS_FILE = "case.toml"
BRANCHES_LISTED = 60


def check_tables(case: Case) -> Iterator[Fault]:
    """Faults that need no settings."""
    yield from _duplicates(case.branches, "branches.csv", ["id"])
    yield from _duplicates(case.loads, "loads.csv", ["id"])
    yield from _duplicates(case.buses, "buses.csv", ["bus"])
    yield from _duplicates(case.candidates, "candidates.csv", ["bus", "technology"])
    branches, loads, candidates = case.branches, case.loads, case.candidates
    rules = (
        (
            (branches["failure_rate_per_yr"] > 0)
            & branches["repair_h"].isna()
            & ~branches["normally_open"],
            ("a branch that fails has no repair time", "Give its repair time in hours."),
            ("branches.csv", "repair_h"),
        ),
        (
            branches["transfer_kw"].notna() & ~branches["normally_open"],
            ("only a tie has a transfer limit", "Set normally_open to true, or use rating_kva."),
            ("branches.csv", "transfer_kw"),
        ),
        (
            loads["average_kw"] > loads["peak_kw"],
            ("the average is above the peak", "Lower it, or raise peak_kw."),
            ("loads.csv", "average_kw"),
        ),
        (
            (candidates["max_kw"] > 0) & (candidates["max_kw"] < candidates["step_kw"]),
            ("the largest size is below one step", "Raise it, or lower step_kw."),
            ("candidates.csv", "max_kw"),
        ),
        (
            candidates["max_kw"] > candidates["step_kw"] * LIMITS["sizes of one candidate"],
            (f"over {LIMITS['sizes of one candidate']:,} sizes", "Use a larger step."),
            ("candidates.csv", "step_kw"),
        ),
    )
    for broken, (problem, mend), (file, column) in rules:
        for row in broken.index[broken]:
            yield Fault(problem, mend, file, row, column)
    if loads.empty:
        yield Fault("the case has no loads", "Add a table with id, bus and peak_kw.", "loads.csv")


def check_references(case: Case) -> Iterator[Fault]:
    """Faults between the settings and the tables."""
    yield from _topology(case)
    yield from _reached(case, case.loads, "loads.csv")
    yield from check_units(case, case.candidates, "candidates.csv")
    yield from check_units(case, case.generators, "generators.csv")
    yield from _profiles(case)
    yield from _zones(case)
    yield from _sectors(case)


def check_units(case: Case, units: pd.DataFrame, file: str) -> Iterator[Fault]:
    """Faults in a table of candidates, generators or planned units."""
    technologies = case.settings.technologies
    if not case.generation_only:
        yield from _reached(case, units, file)
    mend = "Name one under [technologies] in case.toml."
    yield from _unknown(units["technology"], technologies, "technology", file, mend)
    if "kwh" in units:
        for row, name in units["technology"][units["kwh"] > 0].items():
            if name in technologies and technologies[name].kind != "battery":
                yield Fault(f"'{name}' stores no energy", "Empty the cell.", file, row, "kwh")


def unreached_note(case: Case) -> list[str]:
    """A note on the branches that no source reaches."""
    idle = case.branches["id"][~case.branches["from_bus"].isin(case.network.buses)]
    if idle.empty:
        return []
    return [f"branches.csv: no source reaches {_listed(idle)}; they are left out."]


def _listed(names: Collection[str]) -> str:
    more = f" and {len(names) - BRANCHES_LISTED} more" if len(names) > BRANCHES_LISTED else ""
    return ", ".join(list(names)[:BRANCHES_LISTED]) + more


def _duplicates(table: pd.DataFrame, file: str, key: list[str]) -> Iterator[Fault]:
    first: dict[tuple[str, ...], int] = {}
    for row, *values in table[key].itertuples():
        if all(values) and first.setdefault(tuple(values), row) != row:
            problem = f"duplicate '{', '.join(values)}', also on row {first[tuple(values)]}"
            yield Fault(problem, "Rename or remove one.", file, row, key[0])


def _unknown(
    names: pd.Series, known: Collection[str], what: str, file: str, mend: str
) -> Iterator[Fault]:
    wrong = names[(names != "") & ~names.isin(list(known))]
    for count, (row, name) in enumerate(wrong.items()):
        # Looking for near names is slow, and only the first faults are shown.
        advice = suggest(name, known, mend) if count * len(known) < FAULTS_SHOWN * 2000 else mend
        yield Fault(f"unknown {what} '{name}'", advice, file, row, str(names.name))


def _named_buses(case: Case) -> list[str]:
    ends = [*case.branches["from_bus"], *case.branches["to_bus"]]
    return list(dict.fromkeys([*case.network.buses, *ends]))


def _reached(case: Case, table: pd.DataFrame, file: str) -> Iterator[Fault]:
    named = _named_buses(case)
    yield from _unknown(table["bus"], named, "bus", file, "Use a bus of branches.csv.")
    # With no source on the network every load is cut off; that is one fault, not many.
    if _ends(case) & set(case.network.buses):
        cut_off = table["bus"].isin(named) & ~table["bus"].isin(case.network.buses)
        for row, bus in table["bus"][cut_off].items():
            mend = "Add or close a branch that joins it to a source."
            yield Fault(f"no source reaches bus '{bus}'", mend, file, row, "bus")


def _ends(case: Case) -> set[str]:
    return {*case.branches["from_bus"], *case.branches["to_bus"]}


def _topology(case: Case) -> Iterator[Fault]:
    branches, sources = case.branches, [source.bus for source in case.settings.sources]
    ends = _ends(case)
    if ends and not sources:
        yield Fault("there is no source", 'Add [[sources]] with bus = "...".', SETTINGS_FILE)
    for number, bus in enumerate(sources):
        key = f"sources.{number}.bus"
        if ends and bus not in ends:
            mend = suggest(bus, sorted(ends), "Use a bus of branches.csv.")
            yield Fault(f"unknown bus '{bus}'", mend, SETTINGS_FILE, column=key)
        if bus in sources[:number]:
            yield Fault(f"duplicate source '{bus}'", "Remove one.", SETTINGS_FILE, column=key)
    for loop in case.network.loops:
        problem = f"branches {_listed(branches['id'].iloc[sorted(loop)])} form a loop"
        mend = "Set normally_open to true on one of them; a path between two sources is a loop too."
        yield Fault(problem, mend, "branches.csv", branches.index[loop[0]])
    closed, ties = branches[~branches["normally_open"]], branches[branches["normally_open"]]
    joined = dict.fromkeys([*sources, *closed["from_bus"], *closed["to_bus"], *case.loads["bus"]])
    for side in ("from_bus", "to_bus"):
        yield from _unknown(ties[side], joined, "bus", "branches.csv", "Join two buses in use.")
    yield from _unknown(
        case.buses["bus"], _named_buses(case), "bus", "buses.csv", "Remove the row."
    )


def _profiles(case: Case) -> Iterator[Fault]:
    known = [*case.profiles.columns, *case.settings.weather]
    mend = "Add that column to profiles.csv."
    yield from _unknown(case.loads["profile"], known, "profile", "loads.csv", mend)
    for name, technology in case.settings.technologies.items():
        key = f"technologies.{name}.profile"
        if technology.profile and technology.profile not in known:
            advice = suggest(technology.profile, known, mend)
            yield Fault(f"unknown profile '{technology.profile}'", advice, SETTINGS_FILE, None, key)
    for name in case.profiles.columns.intersection(list(case.settings.weather)):
        problem = f"'{name}' is also a column of profiles.csv"
        yield Fault(problem, "Rename or remove one.", SETTINGS_FILE, None, f"weather.{name}")
    if math.isnan(case.step_h):
        yield Fault(
            f"{len(case.profiles):,} rows are neither a day nor a year of equal steps",
            "Give 24, 48 or 96 rows, or a year of them, or set profile_step_h in case.toml.",
            "profiles.csv",
        )


def _zones(case: Case) -> Iterator[Fault]:
    events = case.settings.events
    if not events:
        return
    struck = dict.fromkeys(zone for event in events for zone in event.zones)
    mend = "Give it a speed under [events.zones], or empty the cell."
    yield from _unknown(case.branches["zone"], struck, "zone", "branches.csv", mend)


def _sectors(case: Case) -> Iterator[Fault]:
    settings, sectors = case.settings, sorted(set(case.loads["sector"]) - {""})
    for key, named in (
        ("horizon.sector_growth_per_yr", settings.horizon.sector_growth_per_yr),
        ("horizon.growth_share", settings.horizon.growth_share),
        ("costs.sector_lost_load_per_kwh", settings.costs.sector_lost_load_per_kwh),
    ):
        for sector in named:
            if sector not in sectors:
                mend = suggest(sector, sectors, "Use a sector of loads.csv.")
                yield Fault(f"unknown sector '{sector}'", mend, SETTINGS_FILE, None, key)
