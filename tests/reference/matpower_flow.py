"""MATPOWER's distribution cases by a route of their own: plain parsing and Newton's method."""

import re

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def number(text):
    top, _, bottom = text.partition("/")
    return float(top) / {"": 1, "3": 3, "sqrt(3)": 3**0.5}[bottom]


def matrices(text):
    text = re.sub(r"%.*", "", text)
    base = number(re.search(r"mpc.baseMVA = (\S+);", text)[1])
    bus, gen, branch = (
        np.array([[number(cell) for cell in row.split()] for row in rows if row.strip()])
        for name in ("bus", "gen", "branch")
        for rows in [re.split(r"[;\n]", re.search(rf"mpc.{name} = \[(.*?)]", text, re.S)[1])]
    )
    if "(Vbase^2 / Sbase)" in text:
        branch[:, 2:4] *= base / bus[0, 9] ** 2
    if "[PD, QD]) / 1e3" in text:
        bus[:, 2:4] /= 1000
    if "pf = 0.85" in text:
        bus[:, 2:4] = np.outer(bus[:, 2], [0.85, (1 - 0.85**2) ** 0.5])
    return base, bus, gen[gen[:, 7] > 0], branch[branch[:, 10] > 0]


def loss_kw_and_least_voltage(text):
    base, bus, gen, branch = matrices(text)
    at = {name: i for i, name in enumerate(bus[:, 0])}
    f, t, g = ([at[name] for name in names] for names in (branch[:, 0], branch[:, 1], gen[:, 0]))
    y, ratio = 1 / (branch[:, 2] + 1j * branch[:, 3]), np.where(branch[:, 8], branch[:, 8], 1)
    own = y + 0.5j * branch[:, 4]
    cells = np.concatenate([own / ratio**2, -y / ratio, -y / ratio, own])
    admittance = sparse.csr_array((cells, (f + f + t + t, f + t + f + t)))
    admittance += sparse.diags_array((bus[:, 4] + 1j * bus[:, 5]) / base)
    power = -(bus[:, 2] + 1j * bus[:, 3]) / base
    np.add.at(power, g, (gen[:, 1] + 1j * gen[:, 2]) / base)
    size, angle = np.ones(len(bus)), np.zeros(len(bus))
    size[g] = gen[:, 5]
    free, loose = np.flatnonzero(bus[:, 1] != 3), np.flatnonzero(bus[:, 1] == 1)
    for _ in range(12):
        v = size * np.exp(1j * angle)
        dv, di, unit = (sparse.diags_array(x) for x in (v, admittance @ v, v / size))
        by_angle = (1j * dv @ (di - admittance @ dv).conj()).tocsr()
        by_size = (dv @ (admittance @ unit).conj() + di.conj() @ unit).tocsr()
        rows = sparse.hstack([by_angle[:, free], by_size[:, loose]], format="csr")
        wrong = v * np.conj(admittance @ v) - power
        jacobian = sparse.vstack([rows[free].real, rows[loose].imag], format="csc")
        step = spsolve(jacobian, np.concatenate([wrong[free].real, wrong[loose].imag]))
        angle[free] -= step[: len(free)]
        size[loose] -= step[len(free) :]
        if np.abs(step).max() < 1e-7:
            v = size * np.exp(1j * angle)
            return (np.abs((v[f] / ratio - v[t]) * y) ** 2) @ branch[:, 2] * base * 1000, size.min()
    raise AssertionError("the reference did not converge")
