"""The constants of `auto`, each with its reason. None is tuned to one problem, or set by users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Distances are in standard normal space, with d inputs. "Typical g" is its 90 % quantile."""

    # The first design.
    fewest_first_calls: int = 6  # Leave-one-out cannot rank models on fewer.
    first_radius: float = 3.0  # The simplex reaches to the usual beta...
    bulk_radius: float = 1.3  # ...or, times sqrt(d), past the shell where many inputs lie.
    largest_design: int = (
        500  # With more inputs than this, or than the budget, few are hoped for...
    )
    screening_calls: int = 150  # ...and so many calls find a dozen among thousands...
    screening_share: float = 0.7  # ...or this share of the budget. The rest go to the tail.

    # Scoring and calibrating a model.
    relevant_reach: float = 1.5  # Calls this far beyond the failures say little about Pf.
    horizon: float = 0.25  # Of the calls: older errors fade, as they are of a poorer model...
    least_horizon: float = 4.0  # ...and in a short study, after so many.
    error_freedom: float = 3.0  # They are scored with Student's tails, so that no outlier decides.
    held_back: int = 8  # Calls that a model joining late must predict, to have a record.
    checks: int = 3  # Predictions near g = 0 until a model is tried. One or two may be luck.
    untried_error: float = 3.0  # In standard deviations, assumed for each missing check.
    largest_error: float = 5.0  # Likewise: one outlier must not inflate a model for long.
    steadying_errors: int = 2  # Errors of just the claimed size, added to a short record.
    near_limit: float = 0.1  # Of typical g: a call this near to zero is a check.
    rival_score: float = 1.5  # Scores within this factor cannot be told apart on few calls.

    # Many outputs or components.
    pools: int = 4  # The most that get a pool of their own: each costs as much as a plain g...
    pool_share: float = 0.1  # ...so it must govern this share of the limit state.
    leading: int = 8  # The shared kernel is chosen on this many, drawn by what they govern...
    minor_share: float = 0.2  # ...and evenly, since any may come to govern...
    pooled_weight: float = 0.1  # ...and far less on one that has a pool to fall back on.
    growth: float = 1.15  # Shared models are compared again at this many times the calls.
    patterns: int = 8  # Joint errors tried on a piece of several outputs: its spread to a quarter.
    rest: float = 0.15  # Of the calls: how long the model of g rests, for each doubling of its lag.
    untried_factor: float = 3.0  # Widens a minor component's interval for each missing check.

    # Censored values.
    cliff_ratio: float = 3.0  # How much nearer to zero four safe values come than any failed one.
    cliff_height: float = 0.07  # Of the central g. A lower one may be chance, and confirm itself.
    plateau_depth: float = 0.2  # Of the greatest g: where a plateau at zero is put, to be failure.
    abrupt_score: float = 3.0  # In standard deviations: failure where g is so safe is abrupt...
    abrupt_repeats: int = 2  # ...if so many such calls give one and the same value...
    abrupt_drops: int = 6  # ...or so many lie beside safe ones. A kink gives a few for a while.
    abrupt_slope: float = 0.5  # Of g's mean slope: at this, a safe call would not reach zero there.
    runaway_ratio: float = 100.0  # A failed value so many times the size of all the rest ran away.

    # The estimate and its interval.
    population: int = 2000  # Gives a CoV of about 4 %, enough to steer by...
    population_per_input: int = 20  # ...with more to place a proposal in many inputs.
    final_population: int = 4  # Times as many, for the look that may end the study...
    noisy_cov: float = 0.07  # ...and for a narrow interval that this CoV would make flicker.
    sampling_share: float = 1 / 8  # The final CoV over the tolerance: a tenth of its variance.
    integration_points: int = 256  # Their correlation matrix costs the square of this.
    error_modes: int = 24  # Broad modes of the error that are drawn. Finer ones cancel.
    error_fields: int = 32  # At each of five scales and both signs: 320 draws, for two quantiles.
    degrees_of_freedom: tuple[float, float] = (5, 1 / 3)  # a + b checks: the scale is estimated.
    negligible_pf: float = 1e-16  # Less comes of extrapolation, and counts as no failure.

    # Learning.
    narrow_enough: float = 0.8  # Of the tolerance: such an interval needs testing, not narrowing.
    stride: float = 1 / 60  # Of the calls so far: so few more hardly change a model.
    remote_share: float = 0.9  # A test is farther from any call than this share of the doubt.

    # Stopping.
    stress: float = 4.0  # Pf must hold up with standard deviations this many times larger...
    strain: float = 1.5  # ...to within this factor. A region that hangs on one fit does not.
    stress_calls: int = 12  # So many that find nothing halve the excess: noise never passes.
    confirmations: int = 3  # Calls on the limit state that a narrow interval must outlast...
    confirmations_from: int = 36  # ...growing with the root of the calls: each try may be luck.
    replaced_tests: int = 2  # So many times more if values are censored or rounded, and tell less.
    mode_points: int = 100  # Failed points, whose slopes of g are sorted into modes...
    same_mode: float = 0.8  # ...by this cosine between them.
    least_mode: float = 0.12  # Of Pf: a mode with more must have one of the calls...
    mode_calls: int = 4  # ...but at most so many are added, as a rough g has no clear modes.
    exact_width: float = 1 / 3  # Of the tolerance: the fit is all but exact, and needs only one.
    slack: float = 1.3  # By this the width may pass the tolerance meanwhile, as it is noisy.
    batch_slack: float = 3.0  # A large batch may close such an interval, and test it, at once.
    kept_width: float = 0.9  # Calls made to test an interval may narrow it no further than this.
    tail_shift: float = 1.5  # Times the tolerance: the tail density's shift if Pf moved by that...
    tail_window: int = 3  # ...on average over this many calls, as in Teixeira 2021.
    tail_sample: int = 600  # Resolves such a shift, and costs a tenth of a population.
    sure_of_none: float = 1e-10  # With an upper end below this, the model sees no failure...
    patience: tuple[int, int] = (40, 5)  # ...as after a + b d calls without one.

    # The interval that is reported until then.
    claims: int = 12  # The earlier intervals against which Pf's moves are measured...
    usual_stretch: tuple[float, float] = (4, 2.0)  # ...and as if 4 more had been twice too narrow.
    least_unexplored: float = 0.25  # Raises its upper end, even when the search is over.

    # When no model predicts g.
    fallback_calls: int = 100  # After the first design. A rough g has shown its slope by then.
    predicted_share: float = 0.15  # Of Pf. The rest comes of the model's errors.
    fallback_cov: float = 1.0  # Subset simulation with fewer calls than give this says nothing.

    # Exploration.
    explore_from: float = 0.7  # With this half-width, it is known at what distance to search.
    large_batch: int = 4  # This has room to search from the start...
    explore_batch_from: float = 2.0  # ...as the distance grows only with the root of log Pf.
    tight_budget: int = 20  # Calls left, which may not do both to search and to close the interval.
    missed_share: float = 2.0  # Times the tolerance: a missed region of less hardly matters.
    distances: tuple[float, ...] = (2.0, 3.5, 5.0, 6.5)  # With no failure. The last holds 4e-11.
    directions: int = 900  # Half-spaces supposed.
    candidates: int = 200  # Directions in which a call is considered.
    worthwhile: float = 0.025  # A call must rule out this share of the half-spaces...
    thorough_from: int = 50  # ...or less in a longer study: such a g has more room for surprises...
    most_thorough: float = 2.5  # ...down to 1 %, which is what so many directions resolve.
    batch_worth: float = 0.6  # In a batch this part will do, lest one more call cost an iteration.
    overshoot: float = 1.25  # Calls lie this far beyond the distance, to reach into many...
    overshoot_per_root: float = 0.8  # ...or this times sqrt(d), as directions are then all apart...
    overshoot_of_one: float = 1.15  # ...but beyond two inputs, no single one goes further.
    few_inputs: int = 3  # In more, most directions stay unsearched, so the likely ones come first.
    shared_load: float = 0.55  # Of the distance: a call goes up to so far toward the known failure.
    same_place: float = 0.2  # A candidate this near to a call would tell nothing new.
    lowest_calls: tuple[int, int] = (100, 10)  # With no failure, a + b d calls minimise g...
    lowest_gain: float = 0.02  # ...while it may fall by this share.

    # Enclosed failure regions.
    enclosed_inputs: int = 4  # In more, no call rules out enough of them.
    enclosed_misfit: float = 0.003  # One would have left a trace in a model that fits this well.
    enclosed_count: int = 900  # Supposed, about the sphere on which they would matter.
    enclosed_radius: float = 0.7  # The smallest that is looked for.
    enclosed_trace: float = 0.15  # How far off one lowers g, over its distance and for each input.

    # Local minima.
    lower_neighbours: int = 8  # Lower calls to which a way down is tried.
    bump: float = 1.02  # A way down may rise by this factor, which is the model's error.
    near_failure: float = 0.05  # Of typical g: below this, the interval answers for what is there.
    hope: float = 3.0  # In standard deviations: how low g may be...
    promise: float = 0.85  # ...and a minimum is followed while that is this share of its call.
    spacing: tuple[float, float] = (0.15, 0.95)  # Of its calls: the higher g, the farther failure.

    # Traces.
    shortfall: float = (
        0.15  # A call this far below the others' prediction is a trace of a region...
    )
    outlying: float = 5.0  # ...unless g is rough: it must also be this many times the median error.
    surprise: float = 1.0  # One that fails and is this far below is searched for its cause...
    far_out: float = 0.4  # ...among the inputs that were out by this share of the distance...
    as_far: float = 0.85  # ...and not by this share as much in a safe call...
    unexplained: float = 0.01  # ...until only this share of their sets is left.

    def first_calls(self, dimension: int) -> int:
        """Those of a plane, one to leave out, and one to show whether it bends."""
        return max(self.fewest_first_calls, dimension + 3)
