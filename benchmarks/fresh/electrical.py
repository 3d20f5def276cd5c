"""Simulators with vector outputs, from power grids, electronics and radio."""

import numpy as np
from numpy.random import Generator

from complement.arrays import Array
from complement.problem import Gamma, Gumbel, Lognormal, Normal, Weibull

from .outputs import Simulation
from .shape import log_uniform, scattered


def networks(rng: Generator) -> Simulation:
    """The loadings of 40 to 600 power lines, under zonal demand and wind farms that saturate."""
    n_lines, n_zones, n_farms = round(log_uniform(rng, 40, 600)), *rng.integers([6, 2], [31, 6])
    places = rng.random((n_lines * 2 // 3, 2))
    gaps = np.linalg.norm(places[:, None] - places, axis=2)
    lines = [(bus, gaps[bus, :bus].argmin()) for bus in range(1, len(places))]
    for bus in rng.permutation(len(places))[: n_lines - len(lines)]:
        lines.append((bus, gaps[bus].argsort()[rng.integers(2, 5)]))
    (starts, ends), buses = np.transpose(lines), np.eye(len(places))
    incidence = buses[starts] - buses[ends]
    weighted = incidence / (gaps[starts, ends][:, None] + 0.02)
    transfers = weighted[:, 1:] @ np.linalg.inv(incidence[:, 1:].T @ weighted[:, 1:])
    plants, farms = (
        buses[rng.integers(len(places), size=5)],
        buses[rng.choice(len(places), n_farms)],
    )
    zones = np.eye(n_zones)[gaps[:, :n_zones].argmin(axis=1)].T * rng.uniform(0.3, 1, len(places))
    injections = np.vstack([-zones, farms * zones.sum() * rng.uniform(0.15, 0.4) / n_farms])
    balanced = injections - np.outer(injections.sum(axis=1), plants.mean(axis=0))
    factors = balanced[:, 1:] @ transfers.T  # the direct-current power flow
    usual = abs(factors[:n_zones].sum(axis=0)) + np.linalg.norm(factors, axis=0)
    factors /= (usual + 0.1 * usual.mean()) * rng.uniform(1, 1.4, n_lines)

    def simulate(demand: Array, wind: Array, season: Array) -> dict[str, Array]:
        flows = np.hstack([season * demand, np.minimum(wind / 1.4, 1) ** 3]) @ factors
        return {"loading": flows * (1 + 0.05 * flows**2)}

    return Simulation(
        {
            "demand": scattered(rng, Gamma, 0.1, 0.25, n_zones),
            "wind": scattered(rng, Weibull, 0.35, 0.5, n_farms),
            "season": scattered(rng, Normal, 0.03, 0.08),
        },
        simulate,
        "limit - max(abs(loading))",
        lambda loading: abs(loading).max(axis=1),
    )


def fields(rng: Generator) -> Simulation:
    """The temperature at 64 to 400 points of a board, whose 2 to 5 chips leak more when hot."""
    count, grid = int(rng.integers(2, 6)), np.linspace(0, 1, rng.integers(8, 21))
    spots, reach = rng.uniform(0.2, 0.8, (2, count)), rng.uniform(0.12, 0.25)
    heats, leak = rng.uniform(0.8, 1, count), rng.uniform(0.05, 0.3)

    def simulate(power: Array, shift: Array, film: Array, copper: Array, air: Array) -> dict:
        width = reach * np.sqrt(copper / film)[..., None]
        x = np.exp(-(((grid - (spots[0] + shift)[..., None]) / width) ** 2))
        y = np.exp(-(((grid - spots[1][:, None]) / width) ** 2))
        heat = heats * power / np.sqrt(film * copper)
        heat = heat * (1 + leak * heat * air / 35)
        rise = (heat[..., None] * x).transpose(0, 2, 1) @ y
        return {"temperature": air + 30 * rise.reshape(len(air), -1)}

    return Simulation(
        {
            "power": scattered(rng, Lognormal, 0.08, 0.2, count),
            "shift": [Normal(0, rng.uniform(0.01, 0.04))] * count,
            "film": scattered(rng, Lognormal, 0.1, 0.25),
            "copper": scattered(rng, Lognormal, 0.05, 0.15),
            "air": Gumbel(mean=35, std=rng.uniform(2, 6)),
            "rating": Normal(0, rng.uniform(2, 6)),
        },
        simulate,
        "limit + rating - max(temperature)",
        lambda temperature, rating: (temperature - rating).max(axis=1),
    )


def phasors(rng: Generator) -> Simulation:
    """An antenna's side lobes. Its outputs spin with the path's length, and are rougher than g."""
    count = int(rng.integers(4, 11))
    sines = np.linspace(min(3.6 / count, 0.8), 1, round(log_uniform(rng, 20, 100)))
    steering = np.hamming(count)[:, None] * np.exp(1j * np.pi * np.outer(np.arange(count), sines))
    turns = log_uniform(rng, 2, 30) * (1 + sines)

    def simulate(gain: Array, phase: Array, path: Array, drive: Array) -> dict[str, Array]:
        signal = drive * (gain * np.exp(1j * phase)) @ steering * np.exp(1j * turns * path)
        return {"real": signal.real, "imaginary": signal.imag}

    return Simulation(
        {
            "gain": scattered(rng, Lognormal, 0.03, 0.1, count),
            "phase": [Normal(0, rng.uniform(0.02, 0.08))] * count,
            "path": Normal(0, 1),
            "drive": scattered(rng, Lognormal, 0.15, 0.35),
        },
        simulate,
        "limit - max(hypot(real, imaginary))",
        lambda real, imaginary: np.sqrt((real**2 + imaginary**2).max(axis=1)),
    )
