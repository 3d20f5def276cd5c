"""The estimators as methods that call g itself, with no surrogate.

A step runs the estimator from its start, with the same random numbers, on the recorded calls.
The first points that it asks for in vain are the next to be called.
"""

from complement.estimators.approximations import form_stages, sorm_stages
from complement.estimators.checked_subset import checked_subset_rounds
from complement.estimators.directional import directional_rounds
from complement.estimators.importance import importance_rounds
from complement.estimators.line import line_rounds
from complement.estimators.monte_carlo import monte_carlo_rounds
from complement.methods.direct.approximating import Approximating
from complement.methods.direct.sampled import Sampled

DIRECT: dict[str, Sampled | Approximating] = {
    method.name: method
    for method in (
        Sampled("monte-carlo", monte_carlo_rounds),
        Sampled("importance", importance_rounds),
        Sampled("subset", checked_subset_rounds, spare=1),
        Sampled("line", line_rounds),
        Sampled("directional", directional_rounds),
        Approximating("form", form_stages),
        Approximating("sorm", sorm_stages),
    )
}
