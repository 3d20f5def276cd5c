"""Importance sampling of the surrogate's own failures, which reaches any Pf at little cost."""

from dataclasses import dataclass

import numpy as np

from complement.assessment import Assessment
from complement.estimators.following import follow
from complement.estimators.importance import importance
from complement.estimators.proposal import Proposal
from complement.estimators.sampling import Sampling
from complement.methods.assessors.bounded import from_sampling
from complement.modelling.base import Activation
from complement.state import State

_BLUR = 1e-3  # Of the spread of g. The sampler takes it as the surrogate's error, to aim at G <= 0.
_RECENT = 3  # The latest failed calls, which may lie in a region that the sampler has not seen.


@dataclass(frozen=True)
class AdaptiveImportance:
    """A mixture density that follows the surrogate from one iteration to the next.

    Parameters
    ----------
    size : Points at each iteration.
    cov : Before a study ends, the surrogate is searched afresh for its regions of failure, and
        sampled until Pf has this coefficient of variation.
    """

    size: int = 3000
    cov: float = 0.01

    def assess(self, state: State, activation: Activation) -> Assessment:
        memory, calls = state.memory.get("assessment", {}), state.calls.usable
        blur = _BLUR * (float(np.std(calls.g)) or 1.0)
        population, scores, proposal = follow(
            lambda points: activation.surrogate.mean(points) / blur,
            Proposal.from_rows(memory.get("proposal", []), state.space.dimension),
            calls.points[calls.g <= 0][::-1][:_RECENT],
            self.size,
            state.rng("population"),
        )
        sampling = Sampling.of(population, scores * blur, population.cov(scores <= 0), self.size)
        memory = {"proposal": proposal.to_json()}
        return from_sampling(state, activation, sampling, {}, memory)

    def refine(self, assessment: Assessment) -> Assessment:
        state, mean = assessment.state, assessment.surrogate.mean
        sampling = importance(mean, state.space.dimension, state.rng("last sample"), cov=self.cov)
        return from_sampling(state, assessment.activation, sampling, {}, assessment.memory)
