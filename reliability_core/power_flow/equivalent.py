"""A small network that loses nearly what a large one does, wherever its units may stand."""

from copy import copy

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .controls import SENSED, Controls
from .network import PowerFlow
from .solver import Circuit

_WORTH = 3
"""It must have this many times fewer buses."""


def equivalent(flow: PowerFlow, values: Floats) -> PowerFlow | None:
    """The flow on the buses that matter, or None if that would save little.

    It keeps sources, running units, controls, and the taps and forks between them. A load on the
    line between two of those is shared by resistance, which keeps the drop and the loss of any
    flow through it. Each kept bus's loads hang on one stub, whose impedance gives the rest of the
    loss, Σ z |S|², with the series at `values`.
    """
    whole = flow.circuit
    trunk, kept = _kept(whole, flow.controls)
    count, old = int(kept.sum()), np.flatnonzero(kept)
    if 2 * count * _WORTH > len(kept):
        return None
    place, z = np.cumsum(kept) - 1, whole.r + 1j * whole.x
    top, bottom, share = _ends(whole.parent, trunk, kept, whole.r)
    ends = (place[top], 1 - share), (place[bottom], share)

    def gathered(by_bus: Floats) -> Floats:
        total = np.zeros(count, dtype=by_bus.dtype)
        for end, part in ends:
            np.add.at(total, end, by_bus * part)
        return total

    parent = np.where(whole.parent[old] < 0, -1, place[top[whole.parent[old]]])
    line_z, drawn = np.zeros(count, dtype=complex), -1j * whole.shunt_kvar + whole.shunt_kw
    np.add.at(line_z, place[bottom[trunk]], z[trunk])
    load = (whole.load_kw + 1j * whole.load_kvar) * values[whole.load_series]
    np.add.at(drawn, whole.load_bus, load)
    lost, own = z * abs(_below(whole.parent, drawn)) ** 2, gathered(drawn)
    rest = gathered(lost * ~trunk) - line_z * abs(_below(parent, own)) ** 2
    np.add.at(rest, place[bottom[trunk]], lost[trunk])
    # A stub that carries next to nothing could not stand for any loss.
    loaded = abs(own) > 1e-4 * abs(own).max()
    stub_z = np.divide(rest, abs(own) ** 2, out=np.zeros_like(rest), where=loaded)

    def paired(on_trunk: Floats | Ints, on_stub: Floats | Ints | float) -> Floats:
        return np.column_stack(np.broadcast_arrays(on_trunk, on_stub)).ravel()

    series = 1 + int(whole.load_series.max(initial=0))
    keys = [end[whole.load_bus] * series + whole.load_series for end, _ in ends]
    key, group = np.unique(np.concatenate(keys), return_inverse=True)
    parts = np.concatenate([part[whole.load_bus] for _, part in ends])
    above = paired(np.maximum(2 * parent, -1), 2 * np.arange(count)).astype(np.int64)
    small = copy(flow)
    small.circuit = whole._replace(
        parent=above,
        forks=np.bincount(above + 1, minlength=2 * count + 1)[1:] > 1,
        r=paired(line_z.real, np.maximum(stub_z.real, 0)),
        x=paired(line_z.imag, np.maximum(stub_z.imag, 0)),
        ratio=paired(whole.ratio[old], 1.0),
        shunt_kw=paired(0 * own.real, gathered(whole.shunt_kw)),
        shunt_kvar=paired(0 * own.real, gathered(whole.shunt_kvar)),
        per_rating=np.zeros(2 * count),
        peak_kw=np.repeat(whole.peak_kw[old], 2),
        load_bus=2 * (key // series) + 1,
        load_series=key % series,
        load_kw=np.bincount(group, np.tile(whole.load_kw, 2) * parts).astype(float),
        load_kvar=np.bincount(group, np.tile(whole.load_kvar, 2) * parts).astype(float),
        unit_bus=2 * place[top[whole.unit_bus]],
    )
    if controls := flow.controls:
        table, at = controls.table.copy(), np.flatnonzero(controls.row >= 0)
        sensed = at + table[controls.row[at], SENSED].astype(int)
        table[controls.row[at], SENSED] = 2 * (place[sensed] - place[at])
        row = paired(controls.row[old], -1).astype(np.int64)
        small.controls = Controls(row, np.repeat(2 * place[controls.root[old]], 2), table)
    small.work_us = flow.work_us * (2 * count + len(whole.unit_bus) / 2) / len(kept)
    return small


def _kept(circuit: Circuit, controls: Controls | None) -> tuple[Bools, Bools]:
    """The buses on the way to any that is needed, and those of them that stay."""
    parent, needed = circuit.parent, circuit.parent < 0
    needed[circuit.unit_bus[circuit.unit_scale != 0]] = True
    changing = np.zeros(len(parent), dtype=bool)
    if controls:
        changing = controls.row >= 0
        at = np.flatnonzero(changing)
        needed[at] = needed[at + controls.table[controls.row[at], SENSED].astype(int)] = True
    trunk = _below(parent, needed.astype(float)) > 0
    changing = (changing | (circuit.ratio != 1)) & trunk & (parent >= 0)
    needed[changing] = needed[parent[changing]] = True
    children = np.bincount(parent[trunk] + 1, minlength=len(parent) + 1)[1:]
    return trunk, needed | (children > 1)


def _ends(parent: Ints, trunk: Bools, kept: Bools, r: Floats) -> tuple[Ints, Ints, Floats]:
    """The kept buses above and below where each bus meets the trunk, and the lower one's share."""
    top, bottom, along = np.arange(len(r)), np.arange(len(r)), np.zeros(len(r))
    for bus in np.flatnonzero(trunk & (parent >= 0)):
        along[bus] = r[bus] + along[parent[bus]] * ~kept[parent[bus]]
    for bus in np.flatnonzero(trunk & (parent >= 0))[::-1]:
        if not kept[parent[bus]]:
            bottom[parent[bus]] = bottom[bus]
    share = np.divide(along, along[bottom], out=np.ones(len(r)), where=along[bottom] > 0)
    for bus in np.flatnonzero(~kept):
        top[bus] = top[parent[bus]]
        if not trunk[bus]:
            bottom[bus], share[bus] = bottom[parent[bus]], share[parent[bus]]
    return top, bottom, share


def _below(parent: Ints, own: Floats) -> Floats:
    total = [*own.tolist(), 0.0]
    for bus, above in reversed(list(enumerate(parent.tolist()))):
        total[above] += total[bus]
    return np.array(total[:-1])
