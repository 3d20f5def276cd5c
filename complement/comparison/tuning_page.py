"""A tuning as one HTML page: the trials, and which settings mattered."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from complement import __version__
from complement.comparison import tables
from complement.comparison.search import Attempt, quiet
from complement.report import style
from complement.report.page import render

FEWEST_TRIALS = 8
"""For the settings' importance, which from fewer would be noise."""


def page(trials: Sequence[Attempt], winner: Attempt | None, **context: Any) -> str:
    shares = importance(trials)
    return render(
        "tuning.html",
        package=__package__,
        costs=style.svg(_costs(trials, winner)),
        importance=style.svg(_bars(shares)) if shares else None,
        fewest=FEWEST_TRIALS,
        cost=tables.COST,
        version=__version__,
        **context,
    )


def importance(trials: Sequence[Attempt]) -> dict[str, float]:
    """Each setting's share in the variance of the logarithm of the cost, by Optuna's fANOVA.

    Empty if there are few trials, or all cost the same.
    """
    import optuna

    varied = {name: column for name, column in _columns(trials).items() if len(set(column)) > 1}
    if len(trials) < FEWEST_TRIALS or not varied or len({trial.cost for trial in trials}) == 1:
        return {}
    ranges = {
        name: optuna.distributions.FloatDistribution(min(column), max(column))
        if isinstance(column[0], float)
        else optuna.distributions.CategoricalDistribution(sorted(set(column)))
        for name, column in varied.items()
    }
    with quiet(optuna):
        study = optuna.create_study()
    for row, trial in enumerate(trials):
        chosen = {name: column[row] for name, column in varied.items()}
        value = math.log(trial.cost)
        study.add_trial(optuna.create_trial(params=chosen, distributions=ranges, value=value))
    evaluator = optuna.importance.FanovaImportanceEvaluator(seed=0)
    return dict(optuna.importance.get_param_importances(study, evaluator=evaluator))


def _columns(trials: Sequence[Attempt]) -> dict[str, list[Any]]:
    """Each setting's value in each trial. One of another policy stands at its median."""
    from selection import as_policy

    chosen = [trial.settings for trial in trials]
    policies = [as_policy(it["policy"]).to_dict() if "policy" in it else {} for it in chosen]
    columns: dict[str, list[Any]] = {
        "the policy": [policy.get("name", "") for policy in policies],
        "the score": [it.get("score", "") for it in chosen],
    }
    numbers = [
        {f"{policy['name']}: {k}": float(v) for k, v in policy.items() if not isinstance(v, str)}
        for policy in policies
    ]
    for name in dict.fromkeys(name for each in numbers for name in each):
        usual = median(each[name] for each in numbers if name in each)
        columns[name] = [each.get(name, usual) for each in numbers]
    for member in dict.fromkeys(member for it in chosen for member in it.get("pool", ())):
        columns[f"with {member}"] = [member in it.get("pool", [member]) for it in chosen]
    return columns


def _costs(trials: Sequence[Attempt], winner: Attempt | None) -> Figure:
    whole = [trial for trial in trials if not trial.pruned]
    kinds: dict[str, tuple[list[Attempt], dict[str, Any]]] = {
        "as accurate": ([t for t in whole if t.accurate], {"color": style.BLUE}),
        "less accurate": ([t for t in whole if not t.accurate], {"color": style.RED}),
        "pruned": ([t for t in trials if t.pruned], {"color": style.MUTED, "fillstyle": "none"}),
        "winner": ([winner] if winner else [], {"color": style.INK, "fillstyle": "none", "ms": 10}),
    }
    costs = [1.0, *(trial.cost for trial in trials)]
    low, high = min(costs) / 1.15, max(costs) * 1.15
    with style.drawing(2.7) as figure:
        axes = figure.subplots()
        axes.axhline(1, color=style.MUTED, linestyle="--", linewidth=1, label="the default")
        for name, (some, look) in kinds.items():
            if some:
                numbers, values = [t.number for t in some], [t.cost for t in some]
                axes.plot(numbers, values, "o", label=name, markersize=4)[0].set(**look)
        axes.set(yscale="log", ylim=(low, high), xlabel="trial", ylabel="cost over the default's")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        style.log_axis(axes.yaxis, low, high)
        style.legend(axes)
    return figure


def _bars(shares: Mapping[str, float], most: int = 12) -> Figure:
    names = sorted(shares, key=lambda name: -shares[name])[:most]
    with style.drawing(0.7 + 0.24 * len(names)) as figure:
        axes = figure.subplots()
        axes.barh([style.label(name) for name in names], [100 * shares[n] for n in names], 0.7)
        axes.set(xlim=(0, 100), xlabel="importance (%)")
        axes.invert_yaxis()
    return figure
