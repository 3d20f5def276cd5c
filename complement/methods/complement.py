"""The whole idea in five parts: eight surrogates compete, and the active one leads the study."""

from typing import Any

from complement.methods import parts

_CAVEAT = (  # The figures are those of docs/reproduction.md.
    "This method can stop with a region of failure unseen. It converged over 15 % too low in 10 of "
    "35 test runs with four regions, and in 4 of 42 on assorted problems. The interval covers "
    'sampling and the active model\'s own uncertainty, and no such region. The method "auto" '
    "searches for one before it stops."
)


def complement(
    pool: Any = "complement", policy: Any = "simplest", score: Any = "l1"
) -> parts.ActiveLearning:
    """Teixeira 2021 with a larger pool, on a weighted population that reaches any Pf.

    The tail density must hold still over twice the paper's window. Its shift is free of sampling
    noise here, so it gets small sooner.
    """
    return parts.ActiveLearning(
        name="complement",
        design=parts.LatinHypercube(lambda dimension: 2 * dimension + 3),
        modeller=parts.PooledByComponent(pool, policy, score),
        assessor=parts.AdaptiveImportance(),
        learning=parts.DistanceWeighted(),
        stopping=parts.Until(parts.TailDensity(window=6), notes=(_CAVEAT,)),
    )
