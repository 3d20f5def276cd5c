def is_near(result, truth):
    """Whether the truth is in the interval, once each of its arms is made half as long again.

    A sound 95 % interval misses on one seed in twenty, and rounding changes a study's path as a
    new seed would. The stretched one misses on about one in three hundred.
    """
    low, high = result.interval
    return 1.5 * (low - result.pf) <= truth - result.pf <= 1.5 * (high - result.pf)
