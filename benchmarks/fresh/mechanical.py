"""Simulators with vector outputs, from structures, machines and pipelines."""

import numpy as np
from numpy.random import Generator

from complement.arrays import Array
from complement.problem import Gumbel, Lognormal, Normal

from .outputs import Simulation
from .shape import log_uniform, scattered


def trusses(rng: Generator) -> Simulation:
    """The stresses and the sag of a braced truss. Strength and model error are in the formula."""
    bays, n_groups, n_loads = rng.integers([3, 3, 2], [7, 9, 5])
    nodes = np.array([(bay, level) for bay in range(bays + 1) for level in (0, 1)], float)
    nodes[2:] += rng.uniform(-0.15, 0.15, nodes[2:].shape)
    panel = [(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)]
    bars = np.array([(2 * bay + a, 2 * bay + b) for bay in range(bays) for a, b in panel])
    spans, each = nodes[bars[:, 1]] - nodes[bars[:, 0]], np.arange(len(bars))
    lengths, strain = np.linalg.norm(spans, axis=1), np.zeros((len(bars), len(nodes), 2))
    strain[each, bars[:, 1]] = spans / lengths[:, None] ** 2
    strain[each, bars[:, 0]] = -strain[each, bars[:, 1]]
    held = [0, 1, 2, 3, 4 * bays + 1]  # built in at one end, and propped at the other
    strain = np.delete(strain.reshape(len(bars), -1), held, axis=1)
    stiffnesses = np.array([np.outer(row, row).ravel() for row in strain]) * lengths[:, None]
    size, groups = strain.shape[1], rng.permutation(len(bars)) % n_groups
    patterns = rng.normal(-0.5, 1, (n_loads, size)) * (rng.random((n_loads, size)) < 0.4)

    def simulate(area: Array, load: Array) -> dict[str, Array]:
        K = (area[:, groups] @ stiffnesses).reshape(-1, size, size)
        moves = np.linalg.solve(K, (load @ patterns)[..., None])[..., 0]
        return {"stress": moves @ strain.T, "sag": np.linalg.norm(moves, axis=1, keepdims=True)}

    # Each member is sized for its usual stress, so that many may govern.
    usual = simulate(np.ones((n_loads, n_groups)), np.eye(n_loads))
    sizes = abs(usual["stress"]).sum(axis=0)
    sizes = (sizes + 0.05 * sizes.max()) * rng.uniform(1, 1.25, len(bars))
    allowed = usual["sag"].sum() * rng.uniform(0.6, 1)
    return Simulation(
        {
            "area": scattered(rng, Lognormal, 0.05, 0.2, n_groups),
            "load": scattered(rng, Gumbel, 0.1, 0.3, n_loads),
            "fy": scattered(rng, Lognormal, 0.05, 0.1),
            "model": scattered(rng, Normal, 0.03, 0.1),
        },
        simulate,
        "min(1 - model * max(abs(stress) / sizes) / (limit * fy), limit - sag / allowed)",
        lambda stress, sag, fy, model: np.maximum(
            model * abs(stress) / sizes / fy, sag / allowed
        ).max(1),
        {"sizes": sizes, "allowed": allowed},
    )


def spectra(rng: Generator) -> Simulation:
    """The response of a chain of masses at 60 to 300 speeds. A resonance may drift among them."""
    count, zeta = int(rng.integers(2, 5)), log_uniform(rng, 0.02, 0.08)
    mode = rng.integers(2)
    natural = 2 * np.sin((2 * mode + 1) * np.pi / (4 * count + 2))
    # In half the problems the resonance lies among the speeds, and in the others above them.
    top = natural * (rng.uniform(1.1, 1.5) if rng.random() < 0.5 else rng.uniform(0.72, 0.85))
    speeds = np.linspace(0.65 * min(top, natural), top, round(log_uniform(rng, 60, 300)))

    def simulate(mass: Array, spring: Array, damping: Array, unbalance: Array) -> dict[str, Array]:
        # From the free end, moved by 1, back to the support that is shaken.
        move, force, loss = 1.0, 0.0, 1 + 2j * zeta * damping
        for place in range(count):
            force = force + mass[:, place, None] * speeds**2 * move
            move = move - force * (1 / (spring[:, place, None] * loss))
        return {"amplitude": unbalance * (speeds / top) ** 2 / abs(move)}

    return Simulation(
        {
            "mass": scattered(rng, Lognormal, 0.03, 0.08, count),
            "spring": scattered(rng, Lognormal, 0.05, 0.12, count),
            "damping": scattered(rng, Lognormal, 0.15, 0.35),
            "unbalance": scattered(rng, Lognormal, 0.1, 0.25),
        },
        simulate,
        "20 * log10(limit / max(amplitude))",
        lambda amplitude: amplitude.max(axis=1),
    )


def pipelines(rng: Generator) -> Simulation:
    """Surge pressure along a pipe, from 3 inputs. Only the formula has its 8 to 30 strengths."""
    count = round(log_uniform(rng, 8, 30))
    along, ground = np.linspace(0, 1, count), rng.normal(0, 0.5 / count**0.5, count).cumsum()
    losses, surge = rng.uniform(0.3, 1, 2)

    def simulate(flow: Array, roughness: Array, closure: Array) -> dict[str, Array]:
        friction = losses * flow**2 / (1 - 0.25 * np.log(roughness)) ** 2 * (1 - along)
        hammer = surge * flow * np.tanh(2 * along / closure)
        return {"pressure": 1 + ground.max() - ground + friction + hammer}

    walls = simulate(*np.ones((3, 1, 1)))["pressure"][0] * rng.uniform(1, 1.2, count)
    return Simulation(
        {
            "flow": scattered(rng, Gumbel, 0.08, 0.2),
            "roughness": scattered(rng, Lognormal, 0.15, 0.3),
            "closure": scattered(rng, Lognormal, 0.2, 0.5),
            "strength": scattered(rng, Lognormal, 0.05, 0.1, count),
            "model": scattered(rng, Lognormal, 0.05, 0.1),
        },
        simulate,
        "min(limit * walls * strength - model * pressure)",
        lambda pressure, strength, model: (model * pressure / walls / strength).max(axis=1),
        {"walls": walls},
    )
