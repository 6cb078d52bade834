"""Which storms of a file count, where, and how often each comes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dgsite.cases.errors import InputError, Issue, first_few, suggest
from dgsite.cases.io.tracks.storm import Storm
from dgsite.cases.names import ascii_digits, keyword

LONE_RATE_PER_YR = 0.02
_FEWEST_SEASONS, _WELL_COUNTED_FROM = 10, 1900
_DEGREES = r"\s*([-+]?\d+\.?\d*)\s*°?\s*([{}]?)\s*"
_PLACE = re.compile(rf"\(?{_DEGREES.format('NS')}[,;\s]{_DEGREES.format('EW')}\)?", re.IGNORECASE)


@dataclass(frozen=True)
class Record:
    """Storms that each come `rate_per_yr` times a year."""

    storms: Sequence[Storm]
    rate_per_yr: float
    years: float | None
    """None for a lone storm."""


def parse_place(at: str | Sequence[float]) -> tuple[float, float]:
    """Latitude and longitude from a pair, "30.16,-85.66" or "30.16N 85.66W"."""
    try:
        text = at if isinstance(at, str) else ",".join(f"{float(x):.8f}" for x in at)
    except (TypeError, ValueError):
        text = str(at)
    if found := _PLACE.fullmatch(ascii_digits(text).replace("−", "-").strip()):
        north, east = (
            -abs(float(found[i])) if found[i + 1].upper() in ("S", "W") else float(found[i])
            for i in (1, 3)
        )
        if abs(north) <= 90 and abs(east) <= 360:
            return north, east
    fix = "Give latitude, then longitude, with south and west negative: 30.16,-85.66."
    raise InputError(Issue(f"'{text:.60}' is not a place", fix, "--at"))


def choose_record(
    storms: Sequence[Storm],
    name: str | None,
    rate_per_yr: float | None,
    record_years: float | None,
    since: int | None,
    notes: list[str],
) -> Record:
    """A lone storm at its given or assumed rate, or a record with each storm at 1 / its years."""
    if rate_per_yr and record_years:
        raise InputError(Issue("--record-years also sets the rate", "Give one.", "--rate-per-yr"))
    lone, last = name is not None or len(storms) == 1, max(storm.season for storm in storms)
    storms = [storm for storm in storms if storm.season >= (since or 0)]
    if not storms:
        raise InputError(Issue(f"the file ends in {last}", "Give an earlier year.", "--since"))
    if lone:
        rate = rate_per_yr or (1 / record_years if record_years else LONE_RATE_PER_YR)
        return Record(storms if name is None else [_named(storms, name)], rate, None)
    if rate_per_yr:
        fix = "Give --record-years, or pick one with --storm."
        problem = f"it is for a lone storm, and the file holds {len(storms):,}"
        raise InputError(Issue(problem, fix, "--rate-per-yr"))
    seasons = sorted({storm.season for storm in storms})
    span = f"from {seasons[0]} to {last}" if len(seasons) > 1 else f"in {last}"
    if not record_years:
        if len(seasons) < _FEWEST_SEASONS:
            problem = f"storms {span}, under {_FEWEST_SEASONS} seasons, give no rate"
            fix = "Say how many years they stand for with --record-years, or pick one with --storm."
            raise InputError(Issue(problem, fix))
        if len(seasons) <= last - seasons[0]:
            notes.append(
                f"The record counts as {len(seasons)} years: the seasons {span} that have a storm "
                "in the file. --record-years changes that."
            )
    if seasons[0] < _WELL_COUNTED_FROM and not since:
        notes.append("Early years miss storms, so rates may be low; --since drops those years.")
    years = record_years or len(seasons)
    return Record(storms, 1 / years, years)


def _named(storms: Sequence[Storm], name: str) -> Storm:
    wanted = keyword(name)
    found = [s for s in storms if wanted in (keyword(s.id), keyword(s.name), keyword(s.label))]
    if len(found) == 1:
        return found[0]
    if found:
        labels = first_few([f"{storm.label} ({storm.id})" for storm in found[::-1]])
        problem, fix = f"'{name}' may be {labels}", "Add the year, or give the id."
    else:
        problem = f"the file has no storm '{name}'"
        fix = suggest(name, [storm.label for storm in storms], "Give a name and year, or an id.")
    raise InputError(Issue(problem, fix, "--storm"))
