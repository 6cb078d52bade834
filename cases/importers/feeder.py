"""A balanced network as a reader found it, before anything is assumed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from ..arrays import Floats
from ..errors import InputError, Issue, first_few
from .regulators import Regulator

Kind = Literal["overhead", "cable", "transformer", "link"]
"""A link is a switch, regulator or reactor: it has no length and no assumed faults."""
NO_LIMIT_MW = 999.0
"""From here up, a unit's limit only says that it has none."""


@dataclass
class Bus:
    """A row of buses.csv."""

    kv: float
    x: float | None = None
    y: float | None = None
    shunt_kvar: float = 0.0
    shunt_kw: float = 0.0
    switched_kvar: float = 0.0
    switched_on_pu: float | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass
class Branch:
    """A row of branches.csv. None stands for what the source does not say."""

    id: str
    from_bus: str
    to_bus: str
    kind: Kind
    z_ohm: complex = 0j
    tap_pu: float = 1.0
    length_km: float | None = None
    rating_kva: float | None = None
    failure_rate_per_yr: float | None = None
    repair_h: float | None = None
    device_from: str = ""
    device_to: str = ""
    normally_open: bool = False
    phases: frozenset[int] = frozenset((1, 2, 3))
    poles: int = 0
    guessed_cable: bool = False
    charged: tuple[tuple[str, complex], ...] = ()
    """The buses that hold its charging or core loss as a shunt, and the kVA that each draws."""
    controls: tuple[Regulator, ...] = ()
    """Those of a regulator, or of each regulator of a bank."""

    @property
    def is_line(self) -> bool:
        """Whether it is an overhead line or a cable."""
        return self.kind in ("overhead", "cable")

    def fit(self, device: str, bus: str) -> None:
        """Put a device at the end on `bus`. A switch never displaces protection."""
        end = "device_from" if bus == self.from_bus else "device_to"
        if device != "switch" or not getattr(self, end):
            setattr(self, end, device)


@dataclass
class Load:
    """A row of loads.csv."""

    id: str
    bus: str
    peak_kw: float
    peak_kvar: float
    customers: int | None = None
    profile: str | None = None


@dataclass
class Unit:
    """An installed generator or battery."""

    id: str
    bus: str
    technology: str
    kw: float
    """Its output as read, negative if it draws; its rating once `settle_injections` has run."""
    kvar: float = 0.0
    kwh: float | None = None
    voltage_pu: float | None = None
    """What it holds its bus at, in place of a fixed `kvar`."""
    rated_kw: float = 0.0
    """What a battery or an idle machine could give."""


@dataclass
class Feeder:
    """What a reader hands on, with its account of what it assumed and simplified."""

    name: str
    file: str
    origin: str
    """The name of the format."""
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    sources: dict[str, float] = field(default_factory=dict)
    """The per-unit voltage of each source bus."""
    profiles: dict[str, Floats] = field(default_factory=dict)
    """A year of hours each."""
    circuit: str = ""
    """The OpenDSS circuit as one script, where that is what was read."""
    delta_kv: dict[str, float] = field(default_factory=dict)
    """Its buses on a delta winding, with that winding's line-to-line kV."""
    in_degrees: bool = False
    """Whether the file says that its buses' x and y are longitude and latitude."""
    assumed: list[str] = field(default_factory=list)
    simplified: list[str] = field(default_factory=list)

    def refuse(self, problem: str, fix: str) -> InputError:
        """An error that names the source file."""
        return InputError(Issue(problem, fix, self.file))

    def note(self, what: str, names: Iterable[str]) -> None:
        """Record a simplification, if it applies to anything."""
        if names := list(dict.fromkeys(names)):
            self.simplified.append(f"{what}: {first_few(names)}.")

    def assume(self, what: str, names: Iterable[str]) -> None:
        """Record an assumption, if it applies to anything."""
        if names := list(dict.fromkeys(names)):
            self.assumed.append(f"{what}: {first_few(names)}.")

    def add_shunt(self, bus: str, drawn_kva: complex) -> None:
        """Add a constant admittance, given by what it draws at 1 pu."""
        self.buses[bus].shunt_kw += drawn_kva.real
        self.buses[bus].shunt_kvar -= drawn_kva.imag

    def charge(self, branch: Branch, bus: str, drawn_kva: complex) -> None:
        """Add a branch's charging or core loss, which a bus in service supplies."""
        if drawn_kva:
            self.add_shunt(bus, drawn_kva)
            branch.charged += ((bus, drawn_kva),)


def technology_named(text: str, otherwise: str) -> str:
    """The technology that a unit's name or type suggests."""
    for technology, words in (
        ("pv", r"(?<![a-z])pv|solar|photovolt"),
        ("wind", r"wind|(?<![a-z])(wp|wt|wtg|wka)(?![a-z])"),
        ("gas", r"chp|diesel|gas|fuel|hydro|biomass"),
    ):
        if re.search(words, text.lower()):
            return technology
    return otherwise
