"""A result in the words of an engineer."""

import math
from collections import Counter
from collections.abc import Mapping
from html import escape

from scipy.special import ndtri

from complement.reading import aligned, printable, terminal_width, wrapped
from complement.results.activity import active_models, iterations_active, spells
from complement.results.estimate import Estimate

_LABEL_WIDTH, _WIDEST = 21, 100
_MOST_NAMED, _MOST_COMPONENTS = 5, 6  # Of the largest shares, and of the rows of a table.
_LEAST_SHARE = 0.005  # Less would be shown as 0 %.
_RATIOS = 1.5, 2, 10  # Of an interval's ends. Beyond each, Pf is given with one digit fewer.
_MOST_QUANTITIES = 12  # That get a row each. With more, each model gets one.


def lines(result: Estimate) -> list[tuple[str, str]]:
    """The summary, as labels and what stands beside each."""
    rows = [
        *(("WARNING", warning) for warning in result.warnings),
        *_estimate(result),
        ("Range from the data", _data_range(result)),
        ("Target", _target(result)),
        ("Simulator calls", _calls(result)),
        ("Status", f"{result.status}: {result.reason}"),
        ("Active models", _models(result)),
        ("Main inputs", _largest(result.importance)),
        ("Design point", _design_point(result)),
        ("Main components", _components(result)),
        ("Method", f"{result.method}, seed {result.seed}"),
        *(("Note", note) for note in result.notes if note not in result.warnings),
    ]
    return shown(rows)


def shown(rows: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """The rows that say something, in a form that cannot act on a terminal."""
    return [(label, printable(text)) for label, text in rows if text]


def text_width() -> int:
    """The columns that are left beside the labels."""
    return min(terminal_width(), _WIDEST) - _LABEL_WIDTH


def as_text(rows: list[tuple[str, str]]) -> str:
    return "\n".join(
        (" " if number else label).ljust(_LABEL_WIDTH) + line
        for label, text in rows
        for number, line in enumerate(wrapped(text, text_width()))
    )


def as_html(rows: list[tuple[str, str]]) -> str:
    cell = 'style="text-align:left;white-space:pre-wrap"'
    cells = (
        f"<tr><th {cell}>{label}</th><td {cell}>{escape(text)}</td></tr>" for label, text in rows
    )
    return f"<table>{''.join(cells)}</table>"


def _estimate(result: Estimate) -> list[tuple[str, str]]:
    if math.isnan(result.pf) or (result.pf == 0 and result.interval == (0, 1)):
        return [("Failure probability", "no estimate")]
    pf, beta = _probability(result.pf), f"{result.beta:.3f}"
    if result.interval is None:
        pf += "  (this method gives no interval)"
    elif result.pf == 0:
        pf = f"below {_probability(result.interval[1])}  (95 % bound)"
        beta = f"above {-ndtri(result.interval[1]):.3f}"
    else:
        low, high = result.interval
        digits = 3 - sum(high > ratio * low for ratio in _RATIOS)
        pf, lower, upper = (_probability(p, digits) for p in (result.pf, low, high))
        beta, least, most = (f"{-ndtri(p):.{max(digits, 1)}f}" for p in (result.pf, high, low))
        about = "about " * (not digits)
        pf = f"{about + pf:9}  (95 % interval {lower} to {upper})"
        beta = f"{about + beta:9}  ({least} to {most})"
    return [("Failure probability", pf), ("Reliability index", beta)]


def _data_range(result: Estimate) -> str:
    if result.data_range is None:
        return ""
    low, high = result.data_range
    text = (
        f"{low:.1e} to {high:.1e}  (95 % of refits; beta {-ndtri(high):.2f} to {-ndtri(low):.2f})"
    )
    if beyond := ", ".join(result.beyond_data):
        text += (
            f"\nThe design point lies beyond the data of {beyond}, so Pf rests on the fitted tail."
        )
    return text


def _design_point(result: Estimate) -> str:
    """The main inputs there, in the user's words, if any were given."""
    labels, shares, lines = result._findings.labels, result.importance, []
    ranked = sorted(shares, key=lambda name: -shares[name]) if result.failure_points else []
    for name in ranked[:_MOST_NAMED]:
        unit, description = labels.get(name, ("", ""))
        factor = result.design_values.get(name, {}).get("factor")
        value = float(f"{result.failure_points[0].inputs[name]:.4g}")
        if shares[name] >= _LEAST_SHARE or factor:
            lines.append(
                f"{name} = {value:g} {unit}".rstrip()
                + (f" ({description})" if description else "")
                + (f", partial factor {factor:.2f}" if factor else "")
            )
    return "\n".join(lines)


def _probability(value: float, digits: int = 3) -> str:
    return f"{value:g}" if value in (0, 1) else f"{value:.{digits}e}"


def _target(result: Estimate) -> str:
    if result.target_beta is None:
        return ""
    verdict = {True: "is met", False: "is NOT met", None: "is not decided"}[result.meets_target]
    doubt = ", on numbers that may be wrong (see the WARNING)" * bool(result.warnings)
    return f"beta of at least {result.target_beta:g} {verdict}{doubt}"


def _calls(result: Estimate) -> str:
    crashed = f", of which {result.n_crashed:,} crashed" if result.n_crashed else ""
    return f"{result.n_calls:,}{crashed}"


def _models(result: Estimate) -> str:
    """In a sentence for g alone, and as a table for several components or outputs."""
    active = active_models(result.history[-1]) if result.surrogate and result.history else {}
    if len(active) > _MOST_QUANTITIES:
        rows = Counter(active.values()).most_common()
        return "\n".join(aligned([model, f"for {n} of {len(active)}"] for model, n in rows))
    counts, total = iterations_active(result.history), sum(map(len, spells(result.history)))
    if len(active) > 1:
        table = [
            [name, model, f"{counts[name][model]} of {total} iterations"]
            for name, model in active.items()
        ]
        return "\n".join(aligned(table, right=[2]))
    for name, model in active.items():
        of = f"{name}: " * (name != "g")
        last = f"{of}{model} now ({counts[name][model]} of {total} iterations)"
        earlier = [f"{other} ({n})" for other, n in counts[name].most_common() if other != model]
        if rest := total - counts[name].total():
            earlier.append(f"models of {'the outputs' if name == 'g' else 'g'} ({rest})")
        return f"{last}; also {', '.join(earlier)}" if earlier else last
    return ""


def _components(result: Estimate) -> str:
    """Each one's own Pf, and its share in the system's. An old study has only the shares."""
    components, shares = result.components, result.component_shares
    if not components:
        return _largest(shares)
    rows = [["", "own Pf", "95 % interval", "beta", "share"]]
    for name in sorted(components, key=lambda name: -shares.get(name, 0))[:_MOST_COMPONENTS]:
        it, share = components[name], f"{100 * shares[name]:.0f} %" if shares else ""
        figures = [f"{it.pf:.2e}", "{:.1e} to {:.1e}".format(*it.interval), f"{it.beta:.2f}"]
        rows.append(
            [name, *(figures if it.pf else ["0", f"below {it.interval[1]:.1e}", ""]), share]
        )
    state = result._findings.state
    total = len(state.component_names if state else shares or components)
    more = f"and {total - _MOST_COMPONENTS:,} more" * (total > _MOST_COMPONENTS)
    if total > len(components):
        more += f"; only the {len(components)} that matter most get a Pf of their own"
    return "\n".join([*aligned(rows, (3, 4), text_width()), *filter(None, [more])])


def _largest(shares: Mapping[str, float]) -> str:
    ranked = sorted(shares.items(), key=lambda share: -share[1])[:_MOST_NAMED]
    return ", ".join(
        f"{name} {100 * share:.0f} %" for name, share in ranked if share >= _LEAST_SHARE
    )
