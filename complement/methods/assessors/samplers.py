"""Assessors that run one of the estimators on the surrogate, afresh at each iteration."""

from dataclasses import dataclass

import numpy as np

from complement.arrays import Function
from complement.assessment import Assessment
from complement.estimators.common_numbers import record_sample, recorded_sample
from complement.estimators.design_points import design_points
from complement.estimators.directional import directional
from complement.estimators.importance import CHAIN_REPEATS, importance, modes_of
from complement.estimators.line import line
from complement.estimators.sampling import Sampling
from complement.estimators.subset import subset
from complement.methods.assessors.bounded import SMALLEST_PF, from_sampling
from complement.modelling.base import Activation
from complement.state import Memory, State

_COV = 0.025  # Of the final estimate, as in Moustapha 2022.
_COMMON_POINTS = 4000  # On which one surrogate's Pf is set against the last one's.


class _SamplingAssessor:
    """A small sample while learning, and a large one in the end.

    The noise of a small sample would hide whether Pf has settled. So each iteration hands on the
    record of a sample about its failing points, which can be drawn again. The next surrogate's Pf
    on those points, over this one's, is kept as the measure `pf_ratio`.
    """

    def sample(self, f: Function, dimension: int, rng: np.random.Generator, last: bool) -> Sampling:
        raise NotImplementedError

    def assess(self, state: State, activation: Activation) -> Assessment:
        f = activation.surrogate.mean
        sampling = self.sample(f, state.space.dimension, state.rng("sample"), last=False)
        ratio = _ratio(f, sampling, state.memory.get("assessment", {}))
        memory = _recorded(f, sampling, state.rng("probe"))
        return from_sampling(state, activation, sampling, ratio, memory)

    def refine(self, assessment: Assessment) -> Assessment:
        state, f = assessment.state, assessment.surrogate.mean
        sampling = self.sample(f, state.space.dimension, state.rng("last sample"), last=True)
        ratio = {name: value for name, value in assessment.measures.items() if name == "pf_ratio"}
        return from_sampling(state, assessment.activation, sampling, ratio, assessment.memory)


@dataclass(frozen=True)
class Subset(_SamplingAssessor):
    """Subset simulation, keeping a quarter at each level: 2,000 points a level, then `size`."""

    size: int = 100_000

    def sample(self, f: Function, dimension: int, rng: np.random.Generator, last: bool) -> Sampling:
        size = max(min(self.size, 2_000_000 // dimension), 2000) if last else 2000
        return subset(f, dimension, rng, size=size, fraction=0.25, cov=2 * _COV if last else np.inf)


@dataclass(frozen=True)
class Importance(_SamplingAssessor):
    """Importance sampling about the first design point found, or as `Subset` if there is none."""

    def sample(self, f: Function, dimension: int, rng: np.random.Generator, last: bool) -> Sampling:
        at_origin = float(f(np.zeros((1, dimension)))[0])
        found = next(design_points(f, dimension, rng, at_origin), None) if at_origin > 0 else None
        if found is None:
            return Subset().sample(f, dimension, rng, last)
        size, cov = (10_000, _COV) if last else (5000, np.inf)
        return importance(f, dimension, rng, centres=found.point, size=size, cov=cov)


@dataclass(frozen=True)
class Lines(_SamplingAssessor):
    """Line sampling, with a direction for each mode of failure."""

    def sample(self, f: Function, dimension: int, rng: np.random.Generator, last: bool) -> Sampling:
        return line(f, dimension, rng, size=5000 if last else 1000, cov=_COV if last else np.inf)


@dataclass(frozen=True)
class Directions(_SamplingAssessor):
    """Directional sampling, which suits few inputs."""

    def sample(self, f: Function, dimension: int, rng: np.random.Generator, last: bool) -> Sampling:
        return directional(f, dimension, rng, size=2000, cov=_COV if last else np.inf)


def _recorded(f: Function, sampling: Sampling, rng: np.random.Generator) -> Memory:
    if sampling.pf <= SMALLEST_PF:
        return {}
    record = record_sample(modes_of(sampling, CHAIN_REPEATS), rng)
    cov = min(sampling.cov, 1.0)
    return record | {"pf": _pf_on(record, f), "sampled": sampling.pf, "cov": cov}


def _pf_on(record: Memory, f: Function) -> float:
    sample = recorded_sample(record, _COMMON_POINTS)
    return sample.probability(f(sample.points) <= 0)


def _ratio(f: Function, sampling: Sampling, record: Memory) -> dict[str, float]:
    """Nothing, if the two samples differ by more than noise: the record may be misplaced."""
    if not (record.get("pf") and sampling.pf and (now := _pf_on(record, f))):
        return {}
    ratio = now / record["pf"]
    unexplained = np.log(sampling.pf / record["sampled"] / ratio)
    return (
        {"pf_ratio": ratio} if abs(unexplained) < 3 * np.hypot(sampling.cov, record["cov"]) else {}
    )
