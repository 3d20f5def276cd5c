"""Importance sampling from a normal mixture: at given points, or adapted to every mode found.

Sampling about a design point is as in Melchers 1989.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from complement.arrays import Array, Function
from complement.estimators.design_points import design_points
from complement.estimators.modes import covering, find_modes, reach
from complement.estimators.monte_carlo import monte_carlo_rounds
from complement.estimators.proposal import Proposal, joined
from complement.estimators.resampling import effective_size, evened
from complement.estimators.sampling import Rounds, Sampling, noted, until
from complement.estimators.small_regions import failures_at_minima, tiny_regions
from complement.estimators.subset import subset_rounds
from complement.estimators.tally import Tally, blocks

_COMMON = 0.3  # Above this Pf, plain Monte Carlo does as well.
_BELIED = 3.0  # A pilot is seldom so many times too high, though its own interval is often wider.
_TAKEN_OVER = "The draws missed failure that chains had found. Subset simulation took over."
CHAIN_REPEATS = 5.0  # Points of subset simulation that are worth one independent point.
FAR = 6.0  # How far a wide sample reaches when nothing is known of where failure lies.


def importance(
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    centres: Array | None = None,
    cov: float = 0.05,
    size: int = 1000,
    limit: int = 1_000_000,
) -> Sampling:
    """Sample around the modes of failure until Pf has this `cov`, in rounds of `size` and up.

    Parameters
    ----------
    centres : (k, d). Points to sample about, such as design points. By default a survey finds
        the modes, and the mixture is fitted anew to the failing points after each round.
    limit : No round after the first is begun that would take more values of f than this in all.

    Returns
    -------
    The estimate, whose population holds the first draws of each kind, failing and safe.
    """

    def start(f: Function) -> Rounds:
        if centres is None:
            return importance_rounds(f, dimension, rng, size)
        return _fixed_rounds(f, _at(np.atleast_2d(centres)).defensive(), rng, size)

    return until(start, f, cov, limit)


def _fixed_rounds(f: Function, mixture: Proposal, rng: np.random.Generator, size: int) -> Rounds:
    tally = Tally(mixture.centres.shape[1])
    while True:
        size = yield draw(f, mixture, rng, size, tally)


def importance_rounds(f: Function, dimension: int, rng: np.random.Generator, size: int) -> Rounds:
    return surveyed(rounds_around, f, dimension, rng, size)


def surveyed(
    sampler: Callable[[Function, Proposal, np.random.Generator, int], Rounds],
    f: Function,
    dimension: int,
    rng: np.random.Generator,
    size: int,
) -> Rounds:
    """The rounds of a `sampler` that starts from the modes, unless two pilots belie them."""
    pilot, modes = _survey(f, dimension, rng, size)
    if modes is None:
        if pilot.pf:
            yield from monte_carlo_rounds(f, dimension, rng, size)
        else:
            yield pilot
        return
    rounds = sampler(f, modes, rng, size)
    sampling = next(rounds)
    while True:
        if pilot.pf > (most := _BELIED * sampling.interval[1]):
            pilot = next(subset_rounds(f, dimension, rng, size))
            if pilot.pf > most:
                break
        sampling = rounds.send((yield sampling))
    yield from noted(subset_rounds(f, dimension, rng, size), _TAKEN_OVER)


def _survey(
    f: Function, dimension: int, rng: np.random.Generator, size: int
) -> tuple[Sampling, Proposal | None]:
    """A pilot estimate, and the modes of failure; None if failure is common or was not found.

    Chains can lose a mode and gradients can miss one, so both look. Both follow the slope from
    the origin, so a wide sample then looks elsewhere, and its local minima are followed down.
    """
    pilot = next(subset_rounds(f, dimension, rng, size))
    if pilot.pf > _COMMON:
        return pilot, None
    found = [modes_of(pilot, CHAIN_REPEATS)] if pilot.pf else []
    at_origin = float(f(np.zeros((1, dimension)))[0])
    if at_origin > 0 and (points := list(design_points(f, dimension, rng, at_origin))):
        found.append(_at(np.array([design.point for design in points])))
    radius = joined(found).radius if found else FAR
    wide = draw(f, Proposal.wide(radius, dimension), rng, 2 * size)
    pf = pilot.pf or wide.pf or float(ndtr(-FAR))
    minima = failures_at_minima(f, wide.population.points, wide.values, reach(pf, dimension), rng)
    if not found and wide.pf:
        found.append(modes_of(wide))
    if not found:
        return pilot, _at(minima) if len(minima) else None
    return pilot, covering(joined(found), np.vstack([minima, _failing(wide)]), pf)


def adapted(
    f: Function, modes: Proposal, rng: np.random.Generator, size: int
) -> tuple[Proposal, Proposal]:
    """Refit the modes to trial rounds, until one has enough failing points to place them well.

    Returns
    -------
    modes : Refitted.
    small : Those of tiny regions. No fit is so narrow, so they are to be added to every later one.
    """
    enough, small = min(_enough(modes), size / 4), tiny_regions(f, modes, rng)
    for growth in 1.5 ** np.arange(5):
        trial = draw(f, (modes + small).defensive(), rng, int(growth * size))
        sure = _failures(trial) >= enough
        modes = _refitted(modes, trial, sure)
        if sure:
            break
    return modes, small


def _refitted(modes: Proposal, sampling: Sampling, sure: bool) -> Proposal:
    """The sample's modes, with the old ones unless it is `sure`. No region once seen is dropped."""
    if not sampling.pf:
        return modes
    fitted = modes_of(sampling) if sure else joined([modes_of(sampling), modes])
    return covering(fitted, np.vstack([modes.centres, _failing(sampling)]), sampling.pf)


def modes_of(sampling: Sampling, repeats: float = 1.0) -> Proposal:
    """The modes of a sample's failing points. Very uneven weights are evened out first."""
    failed = sampling.values <= 0
    points, weights = sampling.population.points[failed], sampling.population.weights[failed]
    return find_modes(points, evened(weights, points.shape[1]), repeats)


def rounds_around(f: Function, modes: Proposal, rng: np.random.Generator, size: int) -> Rounds:
    """Each round's density depends on earlier rounds only, so their sum has no bias."""
    modes, small = adapted(f, modes, rng, size)
    tally, mixture = Tally(modes.centres.shape[1]), (modes + small).defensive()
    while True:
        sampling = draw(f, mixture, rng, size, tally)
        size = yield sampling
        if sampling.pf:
            sure = _failures(sampling) >= _enough(modes)
            fitted = _refitted(modes, sampling, sure) + small
            mixture = fitted.defensive(max(fitted.radius, -ndtri(sampling.pf)))


def draw(
    f: Function, mixture: Proposal, rng: np.random.Generator, size: int, tally: Tally | None = None
) -> Sampling:
    """The estimate from `size` draws, and from those already in the `tally`."""
    dimension = mixture.centres.shape[1]
    tally = tally or Tally(dimension)
    for count in blocks(size, dimension + len(mixture)):
        points, weights = mixture.draw(count, rng)
        tally.add(points, weights, f(points))
    return tally.sampling()


def _enough(modes: Proposal) -> int:
    """The failing points, in effect, that place the modes well."""
    return 30 + 2 * modes.centres.shape[1]


def _failing(sampling: Sampling) -> Array:
    return sampling.population.points[sampling.values <= 0]


def _failures(sampling: Sampling) -> float:
    return effective_size(sampling.population.weights[sampling.values <= 0])


def _at(centres: Array) -> Proposal:
    """Modes at design points, with shares as the density there."""
    return Proposal.at(centres, share=softmax(-np.sum(centres**2, axis=1) / 2))
