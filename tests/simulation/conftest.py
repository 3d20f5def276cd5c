import numpy as np
import pytest


@pytest.fixture
def drain():
    """Submit a call at each x of a problem with one input, and gather g and the causes by id."""

    def run(runner, xs):
        runner.submit(np.arange(1, len(xs) + 1), np.array(xs, dtype=float)[:, None])
        outcomes = []
        while runner.running:
            outcomes += runner.collect()
        ids = np.concatenate([outcome.ids for outcome in outcomes])
        assert sorted(ids) == list(range(1, len(xs) + 1))
        g = np.concatenate([outcome.g for outcome in outcomes])[np.argsort(ids)]
        return g, {id: why for each in outcomes for id, why in each.causes.items()}, outcomes

    return run
