"""Map coordinates become latitude and longitude only where they surely are such."""

import numpy as np
import pytest
from pytest import approx

import dgsite
from dgsite.cases.importers.feeder import Branch, Bus, Feeder
from dgsite.cases.importers.places import find_degrees
from tests.storm_tracks import hurdat, straight

KM = np.cumsum([(0, 0), (1, 0), (1, 1), (0, 2), (2, 1), (1, 0), (0, 1)], axis=0)
DEGREES = [-80, 25] + KM / 111.12 / [np.cos(np.radians(25)), 1]


@pytest.mark.parametrize(
    ("xy", "found"), [(DEGREES, True), (DEGREES[:, ::-1], False), (KM, False), (1e3 * KM, False)]
)
def test_the_lengths_of_lines_tell_degrees_from_a_drawing(xy, found):
    feeder = Feeder("f", "f.json", "pandapower", {str(i): Bus(11, *at) for i, at in enumerate(xy)})
    for i, km in enumerate(1.05 * np.hypot(*np.diff(KM, axis=0).T)):
        feeder.branches.append(Branch(str(i), str(i), str(i + 1), "overhead", length_km=km))
    find_degrees(feeder)
    first = feeder.buses["0"]
    assert (first.latitude, first.longitude) == ((25, -80) if found else (None, None))


@pytest.mark.parametrize(("command", "latitude"), [("LatLongCoords", 25.01), ("BusCoords", np.nan)])
def test_opendss_says_which_they_are(tmp_path, command, latitude):
    pytest.importorskip("opendssdirect")
    (tmp_path / "places.csv").write_text("a, 25.0, -80.0\nb, 25.01, -80.0\n")
    (tmp_path / "master.dss").write_text(
        "New Circuit.c bus1=a basekv=12.47\nNew Line.l bus1=a bus2=b length=1.2 units=km\n"
        f"New Load.d bus1=b kv=12.47 kw=100\n{command} places.csv\n"
    )
    case = dgsite.import_case(tmp_path / "master.dss")
    assert case.buses.set_index("bus")["latitude"]["b"] == approx(latitude, nan_ok=True)
    (tmp_path / "storm.txt").write_text(hurdat(straight()))
    at = None if command == "LatLongCoords" else (25, -80)
    events = dgsite.import_storms(tmp_path / "storm.txt", case, at=at).case.settings.events
    assert [event.name for event in events] == ["Madeup 2020"]  # and no example storm
