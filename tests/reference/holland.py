"""A hurricane's peak wind at one place, one moment at a time, with complex numbers as vectors."""

import math
from datetime import timedelta
from itertools import pairwise

KNOT = 1852 / 3600
RADII = [(0, 14.907), (872, 14.907), (940, 15.727), (980, 25.742), (1021, 56.857)]


def _whole(time, north, east, knots, hpa, nmi):
    if not hpa or hpa >= 1010:
        hpa = 1010 - 1.15 * math.e * (knots * KNOT / 0.9) ** 2 / 1.5 / 100
    for (p, r), (q, s) in pairwise(RADII):
        if not nmi and p <= hpa <= q:
            nmi = r + (s - r) * (hpa - p) / (q - p)
    return time, north, east, knots * KNOT, hpa, nmi * 1852


def _metres(origin, point):
    east = (point[1] - origin[1] + 180) % 360 - 180
    return 111_120 * complex(east * math.cos(math.radians(origin[0])), point[0] - origin[0])


def peak_wind(fixes, place):
    """Fixes are as in tests/storm_tracks.py, on quarter hours and with unbroken longitudes."""
    fixes = [_whole(*fix) for fix in fixes if fix[3]]
    moments = []
    for a, b in pairwise(fixes):
        count = (b[0] - a[0]) // timedelta(minutes=15)
        moments += [
            [x + (y - x) * i / count for x, y in zip(a[1:], b[1:], strict=True)]
            for i in range(count)
        ]
    moments.append(fixes[-1][1:])
    peak = 0.0
    for before, now in pairwise([moments[0], *moments]):
        north, _, highest, hpa, radius = now
        velocity, arm = _metres(before, now) / 900, _metres(now, place)
        velocity *= min(1, 30 * KNOT / (abs(velocity) or 1))
        r, drop = abs(arm), 100 * (1010 - hpa)
        if 1e-3 < r <= 300_000:
            b = 1.15 * math.e * (max(highest - abs(velocity), 0) / 0.9) ** 2 / drop
            b = min(max(b, 1), 2.5)
            z, f = (radius / r) ** b, 2 * 7.29e-5 * math.sin(math.radians(abs(north)))
            g = math.sqrt(b * drop / 1.15 * z * math.exp(-z) + (r * f / 2) ** 2) - r * f / 2
            around = arm / r * (1j if north >= 0 else -1j)
            peak = max(peak, abs(0.9 * g * around + velocity * min(1, radius / r)))
    return peak
