"""Made-up storms, as HURDAT2 and IBTrACS hold them. A fix is (time, lat, lon, kn, hPa, nmi)."""

from datetime import datetime, timedelta

import numpy as np

IBTRACS_HEAD = (
    "SID,SEASON,BASIN,NAME,ISO_TIME,LAT,LON,WMO_WIND,WMO_PRES,WMO_AGENCY,TRACK_TYPE,USA_ATCF_ID,"
    "USA_WIND,USA_PRES,USA_RMW\n ,Year, , , ,degrees_north,degrees_east,kts,mb, , , ,kts,mb,nmile\n"
)


def straight(north=25.0, east=-80.0, knots=110, hpa=945, nmi=15, start=datetime(2020, 9, 10)):
    """A storm that heads north-west for a day, and passes this place after 12 hours."""
    return [
        (
            start + timedelta(hours=6 * i),
            north + 0.8 * (i - 2),
            east - 0.6 * (i - 2),
            knots,
            hpa,
            nmi,
        )
        for i in range(5)
    ]


def hurdat(fixes, name="MADEUP", number=1):
    lines = [f"AL{number:02}{fixes[0][0].year},{name:>19},{len(fixes):7},"]
    for time, north, east, knots, hpa, nmi in fixes:
        east = (east + 180) % 360 - 180
        place = f"{abs(north):4.1f}{'NS'[int(north < 0)]}, {abs(east):5.1f}{'EW'[int(east < 0)]}"
        rest = f"{knots or -99:3}, {hpa or -999:4},{' -999,' * 12} {nmi or -999:4}"
        lines.append(f"{time:%Y%m%d, %H%M},  , HU, {place}, {rest}")
    return "\n".join(lines) + "\n"


def ibtracs(fixes, sid="2020254N23281", kind="main", agency=None, atcf=" "):
    """The rows of one storm. With an `agency`, its figures are in the WMO columns only."""
    lines = []
    for time, north, east, knots, hpa, nmi in fixes:
        own = f"{knots or ' '},{hpa or ' '}"
        wmo, usa = (f"{own},{agency}", " , , ") if agency else (" , , ", f"{own},{nmi or ' '}")
        start = f"{sid},{fixes[0][0].year},NA,MADEUP,{time},{north:.1f},{east:.1f}"
        lines.append(f"{start},{wmo},{kind},{atcf},{usa}\n")
    return "".join(lines)


def record(storms, seasons, spread=1.0, seed=0):
    """The fixes of each storm of a basin. At a `spread` of 1, a tenth pass near 25°N 80°W."""
    random = np.random.default_rng(seed)
    for number in range(storms):
        start = datetime(2025 - seasons + number % seasons, 7, 1)
        start += timedelta(days=int(random.integers(120)))
        heading, strength = random.uniform(1.2, 3.2), 30 + 125 * random.beta(1.4, 2.6)
        step = random.uniform(0.5, 1.6) * np.array([np.sin(heading), np.cos(heading)])
        middle = [25, -80] + spread * random.normal(0, [9, 18]).clip(-20, 20)
        fixes = []
        for i in range(28):
            knots = 5 * round((25 + (strength - 25) * np.sin(np.pi * i / 27)) / 5)
            hpa = round(1010 - (knots / 6.7) ** 1.55) if number % 2 else None
            north, east = (middle + (i - 14) * step).round(1).tolist()
            fixes.append((start + timedelta(hours=6 * i), north, east, knots, hpa, None))
        yield fixes


def hurdat_record(storms, seasons, spread=1.0, seed=0):
    every = enumerate(record(storms, seasons, spread, seed))
    return "".join(hurdat(fixes, "UNNAMED", 1 + number // seasons) for number, fixes in every)
