"""Profiles from a utility's readings or from a weather file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from dgsite.api.case import Case
from dgsite.cases.case import remade
from dgsite.cases.errors import InputError, Issue, MissingDataError
from dgsite.cases.io.atomic import new_file
from dgsite.cases.io.grid import Grid
from dgsite.cases.io.inputs import Inputs, guarding
from dgsite.cases.io.parts import read_parts
from dgsite.cases.io.reader import case_from_parts, case_parts, locate_case
from dgsite.cases.io.write import write_table
from dgsite.cases.profile_import.assemble import (
    Window,
    measured_profiles,
    open_source,
    weather_profiles,
)
from dgsite.cases.profile_import.into_case import with_profiles, without_stand_ins
from dgsite.cases.profile_import.readings import chosen
from dgsite.cases.profile_import.repair import Repair
from dgsite.cases.profile_import.scaling import STEPS_MIN
from dgsite.cases.profile_import.timing import STAMP_MEANINGS
from dgsite.hazard_models.weather.output import possible_outputs, pv_output, wind_output


@dataclass(frozen=True, eq=False)
class ImportedProfiles:
    """Series that are ready for a case."""

    profiles: pd.DataFrame
    """One column for each series, per unit, over a year from 1 January or over a day."""
    step_h: float
    peaks: dict[str, float]
    """For measured series, the reading that 1 stands for, in the file's own unit."""
    notes: tuple[str, ...]
    """What was repaired and assumed."""
    repairs: pd.DataFrame
    """Every run of steps that was filled in or averaged: `series, start, hours, repair`."""
    inputs: Inputs = frozenset()
    """The file that they were read from, which `save` never replaces."""

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write the series as a profiles.csv, or as a workbook if `path` ends in .xlsx."""
        with guarding(self.inputs), new_file(Path(path), overwrite) as file:
            write_table(self.profiles, file, "profiles")
        return Path(path)

    def add_to(self, case: str | Path | Case, *, overwrite: bool = False) -> Case:
        """A copy of a case with these series among its profiles. No file is changed.

        A case on disk may name the series before it has them. `overwrite` lets them take the
        place of series of the same names.
        """
        parts = case_parts(case) if isinstance(case, Case) else read_parts(locate_case(case))
        notes: list[str] = []
        parts, _ = with_profiles(parts, self.profiles, self.step_h, overwrite, notes)
        parts = replace(parts, inputs=parts.inputs | self.inputs)
        added = without_stand_ins(case_from_parts(parts), self.profiles, notes)
        return remade(Case, added, notes=(*added.notes, *notes))


def import_profiles(
    file: str | Path,
    series: str | Sequence[str] | Mapping[str, str] | None = None,
    *,
    year: int | None = None,
    average_day: bool = False,
    step_min: int | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    tilt_deg: float | None = None,
    azimuth_deg: float | None = None,
    pv_losses: float = 0.14,
    hub_height_m: float = 80.0,
    turbine_m_s: tuple[float, float, float] = (4.0, 12.0, 25.0),
) -> ImportedProfiles:
    """Read timestamped readings (CSV, xlsx) or weather (EPW, TMY3, NSRDB, PVGIS).

    Args:
        series: The columns to take, or names for them: `{"load": "COAST"}`. A weather file has
            `pv` and `wind`. Default: all; the only column of a file is named `load`.
        year: The calendar year to take. Default: the latest whole one, else the last 12 months.
        average_day: Give the average day, for which a few days of readings suffice.
        step_min: 60, 30, 15, 10 or 5. Default: the file's.
        timezone: The local clock, for a file in UTC or with offsets: `Asia/Tehran` or `+03:30`.
        stamps: Whether a stamp marks the start or the end of its interval. Default: detected.
        day_first: How to read 01/02/2019. Default: as the other dates show.
        sheet: The sheet of a workbook. Default: the longest.
        tilt_deg: Of the panels. Default: the latitude.
        azimuth_deg: Where they face, clockwise from north. Default: the equator.
        pv_losses: The share of their output that is lost in dirt, wiring and the inverter.
        hub_height_m: Of the wind turbine.
        turbine_m_s: Its cut-in, rated and cut-out speeds.
    """
    cut_in, rated, cut_out = turbine_m_s
    rules = (
        ("step_min", step_min in (None, *STEPS_MIN), "60, 30, 15, 10 or 5"),
        ("stamps", stamps in (None, *STAMP_MEANINGS), "start or end"),
        ("tilt_deg", 0 <= (tilt_deg or 0) <= 90, "0 to 90"),
        ("azimuth_deg", 0 <= (azimuth_deg or 0) <= 360, "0 to 360"),
        ("pv_losses", 0 <= pv_losses < 1, "a fraction, such as 0.14"),
        ("hub_height_m", 1 <= hub_height_m <= 500, "1 to 500"),
        ("turbine_m_s", 0 <= cut_in < rated <= cut_out <= 200, "three speeds that rise"),
    )
    if issues := [
        Issue(f"{key} is out of range", f"Give {to}.") for key, ok, to in rules if not ok
    ]:
        raise InputError(*issues)
    if not isinstance(series, Mapping):
        series = dict.fromkeys([series] if isinstance(series, str) else series or (), "")
    path, window = Path(file), Window(year, average_day, step_min, timezone)
    notes: list[str] = []
    with guarding() as read:
        source = open_source(path, sheet, notes)
    if isinstance(source, Grid):
        made = measured_profiles(source, series, window, stamps, day_first, notes)
    else:
        if not (possible := possible_outputs(source)):
            fix = "Download it again with irradiance or wind speed."
            raise MissingDataError(Issue("it holds neither sunlight nor wind", fix, path.name))
        picked = chosen(
            {n: c or n for n, c in (series or dict.fromkeys(possible, "")).items()},
            possible,
            path.name,
        )
        outputs = {}
        if "pv" in picked.values():
            outputs["pv"] = pv_output(source, tilt_deg, azimuth_deg, pv_losses, notes)
            notes.append(f"pv: {pv_losses:.0%} of the output is assumed lost.")
        if "wind" in picked.values():
            outputs["wind"] = wind_output(source, hub_height_m, turbine_m_s)
            notes.append(
                f"wind: speeds at {source.wind_height_m:g} m are raised to an assumed hub of "
                f"{hub_height_m:g} m; the turbine starts at {cut_in:g} m/s, is at its rating from "
                f"{rated:g} and stops at {cut_out:g}."
            )
        named = {name: outputs[kind] for name, kind in picked.items()}
        made = weather_profiles(source, named, path.name, window, notes)
    profiles = pd.DataFrame(made.series).round(6) + 0.0
    repairs = pd.DataFrame(made.repairs, columns=[field.name for field in fields(Repair)])
    step_h = made.step_min / 60
    return ImportedProfiles(profiles, step_h, made.peaks, tuple(notes), repairs, frozenset(read))
