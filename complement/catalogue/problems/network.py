"""Traffic at user equilibrium on the Nguyen-Dupuis network.

Each public function maps X, (n, d) with columns in the order of its problem file, to g, (n,).
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from complement.arrays import Array

# (node, node, free-flow time, capacity); each road is two one-way links
_ROADS = [
    (1, 5, 7, 300), (1, 12, 9, 200), (4, 5, 9, 200), (4, 9, 12, 200), (5, 6, 3, 350),
    (5, 9, 9, 400), (6, 7, 5, 500), (6, 10, 13, 250), (7, 8, 5, 250), (7, 11, 9, 300),
    (8, 2, 9, 500), (9, 10, 10, 550), (9, 13, 9, 200), (10, 11, 6, 400), (11, 2, 9, 300),
    (11, 3, 8, 300), (12, 6, 7, 200), (12, 8, 14, 300), (13, 3, 11, 200),
]  # fmt: skip
# (origin, destination, mean demand)
_TRIPS = [
    (1, 2, 210), (1, 3, 430), (1, 8, 320), (2, 1, 210), (2, 4, 320), (2, 12, 50), (3, 1, 430),
    (3, 4, 110), (3, 12, 40), (4, 2, 320), (4, 3, 110), (4, 8, 210), (8, 1, 320), (8, 4, 210),
    (8, 12, 60), (12, 2, 50), (12, 3, 40), (12, 8, 60), (13, 1, 100),
]  # fmt: skip


@cache
def _network() -> tuple[Array, Array, list[Array]]:
    """Free-flow times, capacities and, per trip, the link incidence of every loop-free route."""
    links = _ROADS + [(b, a, t, c) for a, b, t, c in _ROADS]

    def routes(seen: list[int], goal: int) -> Iterator[Array]:
        if seen[-1] == goal:
            yield np.zeros(len(links))
            return
        for k, (a, b, _, _) in enumerate(links):
            if a == seen[-1] and b not in seen:
                for rest in routes([*seen, b], goal):
                    rest[k] = 1
                    yield rest

    free, capacity = np.array(links, dtype=float)[:, 2:].T
    return free, capacity, [np.array(list(routes([o], d))) for o, d, _ in _TRIPS]


def _equilibrium(demand: Array, shares: list[Array]) -> tuple[Array, list[Array]]:
    """Mean trip time and route flows at user equilibrium, from starting route shares.

    Trip by trip, a Newton step moves flow from the slowest used route to the fastest.
    """
    free, capacity, routes = _network()
    flows = [demand[:, [k]] * s for k, s in enumerate(shares)]
    v = np.sum([h @ R for h, R in zip(flows, routes, strict=True)], axis=0)
    mean_time, todo = np.empty(len(demand)), np.arange(len(demand))
    for _ in range(20000):
        rows, gap = np.arange(len(todo)), np.zeros(len(todo))
        for h, R in zip(flows, routes, strict=True):
            load = v / capacity
            rate = 0.15 * free * load * load * load
            link_time = free + rate * load
            times = link_time @ R.T
            fast, slow = times.argmin(axis=1), np.where(h > 0, times, 0).argmax(axis=1)
            excess, swap = times[rows, slow] - times[rows, fast], R[fast] - R[slow]
            slope = (rate * np.abs(swap)) @ (4 / capacity)
            step = np.minimum(h[rows, slow], excess / (slope + 1e-12))
            h[rows, slow] -= step
            h[rows, fast] += step
            v += step[:, None] * swap
            gap = np.maximum(gap, np.where(step > 0, excess / times[rows, fast], 0))
        mean_time[todo] = (v * link_time).sum(axis=1) / demand[todo].sum(axis=1)
        going = gap > 1e-9
        if not going.any():
            return mean_time, flows
        todo, v, flows = todo[going], v[going], [h[going] for h in flows]
    raise RuntimeError("traffic assignment did not converge")


@cache
def _usual_traffic() -> tuple[float, list[Array]]:
    demand = np.array([[d for _, _, d in _TRIPS]], dtype=float)
    free, _, routes = _network()
    time, flows = _equilibrium(demand, [np.eye(len(R))[(R @ free).argmin()] for R in routes])
    return time[0], [h[0] / h.sum() for h in flows]


def traffic(X: Array) -> Array:
    """The mean trip time may rise by 15 % over that at the mean demands."""
    usual, shares = _usual_traffic()
    times = [_equilibrium(X[i : i + 1000], shares)[0] for i in range(0, len(X), 1000)]
    return 1.15 - np.concatenate(times) / usual
