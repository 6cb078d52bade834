"""Routing power through a lossless network so that branches keep their ratings where they can."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel

TRACE_KW = 1e-7
_UNSEEN, _ROOT = -2, -1


class Graph(NamedTuple):
    """Edge e is the arcs 2e and 2e + 1, which run against each other."""

    head: Ints
    """By arc, like the next: the node that it runs to."""
    following: Ints
    """The next arc from the same node, or -1."""
    first: Ints
    """By node: its first arc, or -1."""


@kernel
def new_graph(head: Ints, nodes: int) -> Graph:
    following, first = np.zeros(len(head), np.int64), np.zeros(nodes, np.int64)
    for node in range(nodes):
        first[node] = -1
    for arc in range(len(head)):
        following[arc], first[head[arc ^ 1]] = first[head[arc ^ 1]], arc
    return Graph(head, following, first)


@kernel
def spanning_tree(graph: Graph) -> tuple[Ints, Ints, Bools]:
    """The nodes outwards from node 0, the arc into each, and which edges lie on a loop."""
    head, nodes = graph.head, len(graph.first)
    order, via = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    depth, found = np.zeros(nodes, np.int64), 1
    looped, in_tree = np.zeros(len(head) // 2, np.bool_), np.zeros(len(head) // 2, np.bool_)
    for node in order:
        arc = graph.first[node]
        while arc >= 0:
            if head[arc] and not depth[head[arc]]:
                via[head[arc]], depth[head[arc]], in_tree[arc // 2] = arc, depth[node] + 1, True
                order[found], found = head[arc], found + 1
            arc = graph.following[arc]
    for edge in range(len(looped)):
        if in_tree[edge]:
            continue
        looped[edge] = True
        one, other = head[2 * edge], head[2 * edge + 1]
        while one != other:
            if depth[one] < depth[other]:
                one, other = other, one
            looped[via[one] // 2], one = True, head[via[one] ^ 1]
    return order, via, looped


@kernel
def route(
    graph: Graph, most_kw: Floats, branch: Ints, need_kw: Floats, offer_kw: Floats
) -> tuple[Floats, int]:
    """Each arc's flow, and the rounds that it took. `need_kw` and `offer_kw` are used up.

    First comes a maximum flow within `most_kw`, so no arc passes that unless every dispatch
    overloads some arc. What is still needed then crosses the fewest full arcs, none of an
    edge whose `branch` is negative. Each round pushes along a whole breadth-first tree.
    """
    head, nodes = graph.head, len(need_kw)
    flow_kw, room_kw, wanted_kw = np.zeros(len(head)), np.zeros(nodes), np.zeros(nodes)
    order, via = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    overloading, rounds = False, 0
    while True:
        found = done = crossed = 0
        short = False
        for node in range(nodes):
            via[node], wanted_kw[node], room_kw[node] = _UNSEEN, need_kw[node], offer_kw[node]
            if offer_kw[node] > TRACE_KW:
                via[node], order[found], found = _ROOT, node, found + 1
            short |= need_kw[node] > TRACE_KW
        if not short:
            break
        while done < found or (overloading and crossed < found):
            cross, stop = done == found, found
            for place in range(crossed if cross else done, stop):
                arc = graph.first[order[place]]
                while arc >= 0:
                    kw = np.inf if cross and branch[arc // 2] >= 0 else most_kw[arc] - flow_kw[arc]
                    if via[head[arc]] == _UNSEEN and kw > TRACE_KW:
                        via[head[arc]], room_kw[head[arc]] = arc, kw
                        order[found], found = head[arc], found + 1
                    arc = graph.following[arc]
            done, crossed = stop, stop if cross else crossed
        for place in range(found - 1, -1, -1):
            node = order[place]
            wanted_kw[node] = min(wanted_kw[node], room_kw[node])
            if via[node] != _ROOT:
                wanted_kw[head[via[node] ^ 1]] += wanted_kw[node]
        moved_kw, rounds = 0.0, rounds + 1
        for node in order[:found]:  # `wanted_kw` becomes what a node has left to hand on
            kw, arc = wanted_kw[node], via[node]
            if arc == _ROOT:
                offer_kw[node], moved_kw = offer_kw[node] - kw, moved_kw + kw
            else:
                kw = min(kw, wanted_kw[head[arc ^ 1]])
                wanted_kw[head[arc ^ 1]] -= kw
                flow_kw[arc], flow_kw[arc ^ 1] = flow_kw[arc] + kw, flow_kw[arc ^ 1] - kw
            taken_kw = min(kw, need_kw[node])
            need_kw[node], wanted_kw[node] = need_kw[node] - taken_kw, kw - taken_kw
        if moved_kw <= TRACE_KW / 2:
            if overloading:
                break
            overloading = True
    return flow_kw, rounds
