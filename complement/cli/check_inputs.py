"""What `complement check` shows of the random inputs."""

from collections.abc import Iterator
from itertools import groupby

from scipy.special import ndtr, ndtri

from complement.cli.output import show
from complement.problem import InputSpace, Marginal
from complement.problem.distributions.table import rivals, single
from complement.problem.inputs.measures import pearson, spearman

_MOST_PAIRS = 20
_TAIL = 1e-3
_FIT_TAILS = (1e-2, 1e-4)


def show_variables(space: InputSpace) -> None:
    """Each input's moments and quantiles, its labels, and any fit in both of its tails."""
    groups = []
    for marginal, group in groupby(zip(space.marginals, space.names, strict=True), lambda p: p[0]):
        names = [name for _, name in group]
        groups.append(
            (", ".join(names) if len(names) < 3 else f"{names[0]} ... {names[-1]}", marginal)
        )
    header = ["name", "distribution", "mean", "std", "cov", "0.1 %", "99.9 %"]
    header += ["unit", "description"]  # Shown only if some input has one.
    rows = [header, *([name, *_row(marginal)] for name, marginal in groups)]
    kept = [j for j in range(len(header)) if j < 7 or any(row[j] for row in rows[1:])]
    show("Random inputs", [[row[j] for j in kept] for row in rows], right=range(2, 7))
    for name, marginal in (group for group in groups if group[1].fit):
        fit = marginal.fit
        rivalry = ", and close rivals" if fit.rivals else ", with no close rival"
        chosen = "" if fit.rivals is None else rivalry
        title = f"Fit of {name} to {fit.describe()}{chosen}"
        show(title, _fit(marginal), right=range(1, 8))


def show_dependence(space: InputSpace) -> None:
    """The strongest pairs in every measure."""
    pairs, more = space.dependence.strongest(_MOST_PAIRS)
    correlations = [["", "", "Pearson", "Spearman", "copula"]]
    copulas = [["", "", "family", "Kendall's tau", "lower tail", "upper tail"]]
    for i, j, copula in pairs:
        names, laws = [space.names[i], space.names[j]], (space.marginals[i], space.marginals[j])
        ordinary = f"{pearson(copula, *laws):.3f}" if all(m.has_variance for m in laws) else ""
        correlations.append(
            [*names, ordinary, f"{spearman(copula):.3f}", f"{copula.parameter:.3f}"]
        )
        family = copula.name + (f", {copula.degrees:g} degrees" if copula.degrees else "")
        copulas.append([*names, family, *(f"{v:.3f}" for v in (copula.tau, *copula.tails))])
    correlations += [["...", f"{more} more", "", "", ""]] * bool(more)
    if pairs:
        show("Correlations", correlations, right=(2, 3, 4))
        show("Copulas, and their tail dependence", copulas, right=(3, 4, 5))


def _row(marginal: Marginal) -> list[str]:
    mean, std = marginal.mean, marginal.std
    return [
        marginal.describe().partition(", fitted to")[0],
        f"{mean:.5g}" if abs(mean) > 1e-12 * std else "0",
        f"{std:.5g}",
        f"{100 * std / abs(mean):.3g} %" if abs(mean) > 0.11 * std else "",
        *(f"{x:.5g}" for x in marginal.from_normal(ndtri([_TAIL, 1 - _TAIL]))),
        marginal.unit,
        marginal.description,
    ]


def _fit(marginal: Marginal) -> Iterator[list[str]]:
    """Quantiles of one value: where the least and greatest of the data belong, and beyond."""
    fit = marginal.fit
    edge = ndtri(0.5 ** (1 / fit.size))  # The median of the greatest.
    beyond = [z for z in -ndtri(_FIT_TAILS) if z > edge]
    scores = [*(-z for z in beyond[::-1]), -edge, edge, *beyond]
    far = [f"{100 * ndtr(z):g} %" for z in scores if abs(z) > edge]
    yield ["", "AIC", *far[: len(beyond)], "least", "greatest", *far[len(beyond) :]]
    blank = [""] * len(beyond)
    yield ["the data", "", *blank, f"{fit.values[0]:.5g}", f"{fit.values[-1]:.5g}", *blank]
    for law in map(single, (marginal, *rivals(marginal))):
        yield [law.family, f"{law.fit.aic:.1f}", *(f"{x:.5g}" for x in law.from_normal(scores))]
