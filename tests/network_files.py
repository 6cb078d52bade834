"""Small networks in other programs' formats, and ways to look at what they become."""

import random
import re

import numpy as np

from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.reliability_core.power_flow.solver import LOSS_KW, MIN_VOLTAGE

MATPOWER = """function mpc = four
% Four buses in ohms and kW; don't miss the statements below.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    7  1  300  100  0  0    1  1  0  11  1  1.1  0.9;
    5  3  0    0    0  0    1  1  0  11  1  1.1  0.9;
    8  1  200  80   0  0.1  1  1  0  11  1  1.1  0.9;
    9  1  400  150  0  0    1  1  0  11  1  1.1  0.9;
];
mpc.gen = [5  0  0  10  -10  1.02  100  1  10  0];
mpc.branch = [
    5  7  0.5  0.4  0  2  0  0  0  0  1;
    8  7  0.9  0.6  0  0  0  0  0  0  1;
    7  9  1.2  0.7  0  0  0  0  0  0  1;
    8  9  1.0  1.0  0  0  0  0  0  0  0;
];
mpc.bus_name = {'a % b'; 'it''s ]'; 'c'; 'd'};
define_constants;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ...
    (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""

OPENDSS = """Clear
New Circuit.town basekv=12.47 pu=1.02 bus1=sub mvasc3=2000 mvasc1=2100
New Linecode.main nphases=3 r1=0.3 x1=0.4 r0=0.7 x0=1.2 c1=9 c0=4 units=km
New Line.head bus1=sub bus2=a linecode=main length=2 units=km
New Line.ab a b main 1500 units=m
New Line.ac bus1=a bus2=c linecode=main
~ length=1 ! in the line code's unit
New Load.b bus1=b kv=12.47 kw=900 kvar=300
New Load.c bus1=c kv=12.47 kw=(300 2 *) pf=0.9 // reverse Polish
"""


def written(folder, text, name):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def peak(case, plan=None):
    """The loss in kW and the least voltage, without the cost of the other indices."""
    units = case_units(case, plan)
    peak = Model(case, units, 0).peak(1)
    results = peak.flow.results(Plan.of(units).kw[None], peak.state)[:, 0, 0]
    assert np.isfinite(results[LOSS_KW])
    return results[LOSS_KW], results[MIN_VOLTAGE]


def branch(case, name):
    return case.branches.set_index("id").loc[name]


def said(case):
    return " ".join(case.settings.provenance.simplified)


def pandapower_loss_kw(net):
    import pandapower

    pandapower.runpp(net, numba=False)
    tables = (net.res_line, net.res_trafo, net.res_trafo3w, net.res_impedance)
    return 1000 * sum(table["pl_mw"].sum() for table in tables)


def opendss_solution(script):
    """A fresh engine that has run the script itself."""
    from opendssdirect import dss

    dss.Basic.AllowChangeDir(False)
    engine = dss.NewContext()
    for command in (f'redirect "{script}"', "set maxiterations=200 maxcontroliter=200", "solve"):
        engine.Text.Command(command)
    assert engine.Solution.Converged()
    return engine


_ODD = (
    *("", "0", "-1", "1e308", "1e-320", "1e11", "nan", "inf", "99999999999999999999", "0.5", "3"),
    *("null", "true", "[]", "{}", '""', "é", "²", "\x00", "\n", "...", "@x", "/*", "1e-8"),
    *"()[]{}\"',;:=~.%^-",
)


def mutants(text, count):
    """Seeded damage: words replaced, moved or lost, and the file cut short."""
    words = re.findall(r"[\w.]+|\s+|.", text)
    numbers = [i for i, word in enumerate(words) if word[0].isdigit()]
    for seed in range(count):
        rng, changed = random.Random(seed), list(words)
        for _ in range(rng.randint(1, 3)):
            at = rng.choice(numbers) if seed % 2 else rng.randrange(len(words))
            changed[at] = rng.choice(
                _ODD[: 14 if seed % 2 else None] if rng.random() < 0.7 else words
            )
        yield "".join(changed[: rng.randrange(len(words)) if seed % 20 == 0 else None])
