"""Simulators with vector outputs, from pharmacology and air quality."""

import numpy as np
from numpy.random import Generator

from complement.arrays import Array
from complement.problem import Gamma, Lognormal, Normal

from .outputs import Simulation
from .shape import log_uniform, scattered


def histories(rng: Generator) -> Simulation:
    """A drug's level over 3 to 8 doses, with clearance that saturates: its peak, or its mean."""
    n_doses, steps = int(rng.integers(3, 9)), int(rng.integers(12, 25))
    rates = rng.uniform([3, 0.5, 0.3], [8, 2, 1.5]) / steps
    saturation, weight = log_uniform(rng, 1, 6), rng.uniform(1.15, 1.5)

    def simulate(dose: Array, uptake: Array, liver: Array, tissue: Array, volume: Array) -> dict:
        absorbed, exchanged = -np.expm1(-rates[0] * uptake), -np.expm1(-rates[2] * tissue)
        gut, blood, stored, levels = 0.0, 0.0, 0.0, []
        for step in range(n_doses * steps):
            gut = gut + (dose[:, step // steps, None] / volume if step % steps == 0 else 0)
            moved = exchanged * (blood - stored) / 2
            blood, stored, gut = (
                blood + absorbed * gut - moved,
                stored + moved,
                gut * (1 - absorbed),
            )
            blood = blood / (1 + rates[1] * liver / (1 + blood / saturation))
            levels.append(blood)
        return {"level": np.hstack(levels)}

    return Simulation(
        {
            "dose": scattered(rng, Lognormal, 0.05, 0.25, n_doses),
            "uptake": scattered(rng, Lognormal, 0.2, 0.5),
            "liver": scattered(rng, Lognormal, 0.2, 0.4),
            "tissue": scattered(rng, Lognormal, 0.2, 0.4),
            "volume": scattered(rng, Lognormal, 0.1, 0.2),
            "tolerance": scattered(rng, Lognormal, 0.05, 0.15),
        },
        simulate,
        "min(limit * tolerance / max(level) - 1, limit - weight * mean(level))",
        lambda level, tolerance: np.maximum(
            (level / tolerance).max(axis=1), weight * level.mean(1)
        ),
        {"weight": weight},
    )


def plumes(rng: Generator) -> Simulation:
    """A stack's plume at 40 to 200 receptors. Four inputs matter, among 20 to 60 small sources."""
    n_small, count = round(log_uniform(rng, 20, 60)), round(log_uniform(rng, 40, 200))
    ranges, bearings = rng.uniform(0.4, 3, count), rng.uniform(-0.6, 0.6, count)
    sources = rng.uniform([0.4, -0.6], [3, 0.6], (n_small, 2))
    gaps = np.hypot(sources[:, :1] - ranges, 2 * (sources[:, 1:] - bearings))
    small, spread = np.exp(-2 * gaps) * rng.uniform(1, 3) / n_small, rng.uniform(0.12, 0.3)

    def simulate(rate: Array, wind: Array, veer: Array, mixing: Array, minor: Array) -> dict:
        depth, height = mixing * ranges**0.8, 1 + 0.5 / wind
        falloff = ((bearings - veer) / spread) ** 2 + (height / depth) ** 2
        plume = 8 * rate / wind / depth / ranges * np.exp(-falloff / 2)
        return {"concentration": plume + minor @ small}

    return Simulation(
        {
            "rate": scattered(rng, Lognormal, 0.15, 0.35),
            "wind": scattered(rng, Lognormal, 0.2, 0.4),
            "veer": Normal(0, rng.uniform(0.05, 0.2)),
            "mixing": scattered(rng, Lognormal, 0.15, 0.3),
            "minor": scattered(rng, Gamma, 0.2, 0.5, n_small),
        },
        simulate,
        "1 - sqrt(max(concentration) / limit)",
        lambda concentration: concentration.max(axis=1),
    )
