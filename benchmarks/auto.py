"""Every figure of docs/auto-measured.md.

    python benchmarks/auto.py [SECTION ...] [--directory benchmarks/runs/auto]

The sections are home, catalogue, fresh, outputs, simulators, cases, early, options, crashes,
workers, rivals and ablation; by default, all.
Each run is saved as it ends, so the command resumes, and sections can be run side by side. After a
change to the method, use a new directory.
"""

import argparse
import math
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean, geometric_mean, median

import simulators
from cases import CASES, MANY_INPUTS
from fresh import FAMILIES, OUTPUT_FAMILIES, ROUGH_FAMILIES, draw
from printing import markdown
from scipy.special import ndtri

from complement import analyze, catalogue
from complement.comparison import Row, compare, summarize
from complement.comparison.summary import grouped
from complement.methods.auto import auto
from complement.settings import Settings
from selection import POOLS

POOL = [member.name for member in POOLS["auto"]]
FIRST_UNSEEN = 9000
FRESH_CALLS = 200  # Half the default budget in ten inputs, which bounds the time.
FRESH_DRAWS = 8
FIGURES = "Runs|Calls|Converged|Interval holds the truth|Converged over 15 % off|Median error"


def without(*names: str) -> dict[str, str]:
    return {"pool": ",".join(name for name in POOL if name not in names)}


def with_settings(**settings: float) -> dict[str, object]:
    return {"method": auto(settings=Settings(**settings))}


ABLATIONS = {
    "nothing": {},
    "exploration": with_settings(worthwhile=math.inf, promise=-math.inf, shortfall=math.inf),
    "local minima": with_settings(promise=-math.inf, shortfall=math.inf),
    "enclosed regions": with_settings(enclosed_inputs=0),
    "the stress test": with_settings(strain=math.inf),
    "confirmation": with_settings(confirmations=0),
    "calibration": with_settings(untried_error=1, largest_error=1),
    "rivals": with_settings(rival_score=0),
    "the warped models": without(
        *(n for n in POOL if "power" in n or "margin" in n), "gp-squashed"
    ),
    "the piecewise models": without("gp-piecewise", "gp-piecewise-power", "gp-switch"),
    "`gp-ordinal`": without("gp-ordinal"),
    "group testing": with_settings(few_inputs=1000),
    "the ridge models": without("gp-ridge", "gp-margin-ridge"),
}


def run(folder: Path, problems: Iterable, contenders: object, seeds: int, **options) -> list[Row]:
    found = compare(
        list(problems),
        contenders,
        seeds,
        directory=folder,
        tracking=False,
        progress=True,
        **options,
    )
    return list(found.rows)


def figures(rows: list[Row]) -> list[object]:
    summary = summarize(rows)
    return [
        summary.runs,
        f"{summary.calls:.1f}",
        f"{summary.converged / summary.runs:.0%}",
        f"{summary.coverage:.0%}",
        summary.falsely_converged,
        f"{summary.error:.1%}",
    ]


def against_specialists(rows: list[Row]) -> float:
    runs = grouped(rows, lambda row: row.problem)
    return geometric_mean(summarize(runs[n]).calls / catalogue.HOME[n].calls for n in runs)


def home(folder: Path) -> str:
    rows, lines = run(folder, catalogue.HOME, ["auto"], 10), []
    for name, runs in grouped(rows, lambda row: row.problem).items():
        specialist, worst = catalogue.HOME[name], max(abs(row.error) for row in runs)
        theirs = f"{specialist.calls:g} (`{specialist.method}`)"
        ending = f"{against_specialists(runs):.2f}", f"{summarize(runs).cpu_seconds:.1f}"
        lines.append([name, *figures(runs), f"{worst:.1%}", theirs, *ending])
    lines.append(["**All**", *figures(rows), "", "", f"**{against_specialists(rows):.2f}**", ""])
    return markdown(f"Problem|{FIGURES}|Worst error|Specialist's calls|Ratio|CPU s", lines)


def rest_of_catalogue(folder: Path) -> str:
    rows = run(folder, (n for n in catalogue.names() if n not in catalogue.HOME), ["auto"], 2)
    lines = [
        [name, catalogue.load(name).space.dimension, *figures(runs), seconds(runs)]
        for name, runs in grouped(rows, lambda row: row.problem).items()
    ]
    return markdown(
        f"Problem|Inputs|{FIGURES}|CPU s", [*lines, ["**All**", "", *figures(rows), ""]]
    )


def seconds(rows: list[Row]) -> str:
    return f"{summarize(rows).cpu_seconds:.1f}"


def unseen(count: int) -> list:
    numbers = range(FIRST_UNSEEN, FIRST_UNSEEN + count)
    return [draw(family, number) for number in numbers for family in (*FAMILIES, *ROUGH_FAMILIES)]


def fresh(folder: Path) -> str:
    rows = run(folder, unseen(FRESH_DRAWS), ["auto"], 1, max_calls=FRESH_CALLS)
    families = grouped(rows, lambda row: row.problem.partition("-")[0])
    lines = [[family, *figures(runs)] for family, runs in families.items()]
    return markdown(f"Family|{FIGURES}", [*lines, ["**All**", *figures(rows)]])


def outputs(folder: Path) -> str:
    lines, found = [], {}
    for form in ("outputs", "g"):
        problems = [draw(name, FIRST_UNSEEN, outputs=form == "outputs") for name in OUTPUT_FAMILIES]
        found[form] = run(folder / form, problems, ["auto"], 1, max_calls=FRESH_CALLS)
        families = grouped(found[form], lambda row: row.problem.partition("-")[0])
        lines += [[family, form, *figures(runs)] for family, runs in families.items()]
    totals = [["**All**", form, *figures(rows)] for form, rows in found.items()]
    return markdown(f"Family|Given|{FIGURES}", [*sorted(lines), *totals])


def rivals(folder: Path) -> str:
    contenders = {"auto": {}} | {name: {"pool": name} for name in POOL}
    rows = run(folder, catalogue.HOME, contenders, 2, max_calls=150)
    lines = [
        [f"`{label}`", *figures(runs), f"{against_specialists(runs):.2f}"]
        for label, runs in grouped(rows, lambda row: row.contender).items()
    ]
    return markdown(f"Pool|{FIGURES}|Ratio to specialists", lines)


def ablation(folder: Path) -> str:
    small = (problem for problem in unseen(5) if problem.space.dimension <= 5)
    problems, lines = [*small, "four-branch", "oscillator-rare", "truss23", "rp54"], []
    for label, options in ABLATIONS.items():
        rows = run(folder / label.strip("`"), problems, {"auto": options}, 1, max_calls=100)
        lines.append([label, *figures(rows)])
    return markdown(f"Without|{FIGURES}", lines)


def options(folder: Path) -> str:
    rows = []
    for name in catalogue.HOME:
        beta = round(float(-ndtri(catalogue.load(name).reference.pf)), 2)
        contenders = {
            "default": {},
            "`batch_size=4`": {"batch_size": 4},
            "`batch_size=8`": {"batch_size": 8},
            "`target_beta` 0.5 below the truth": {"target_beta": beta - 0.5},
            "`target_beta` 0.5 above the truth": {"target_beta": beta + 0.5},
        }
        rows += run(folder / name, [name], contenders, 3)
    lines = [
        [label, *figures(runs), f"{summarize(runs).iterations:.1f}"]
        for label, runs in grouped(rows, lambda row: row.contender).items()
    ]
    return markdown(f"Option|{FIGURES}|Iterations", lines)


def real_simulators(folder: Path) -> str:
    return simulators.table(simulators.as_published(folder))


def cases(folder: Path) -> str:
    rows = run(folder / "small", CASES, ["auto"], 4)
    rows += run(folder / "large", [MANY_INPUTS], ["auto"], 1, max_calls=250)
    rows += run(
        folder / "form", [simulators.load(n, "g") for n in ("notch", "passage")], ["form"], 1
    )
    lines = [
        [name, runs[0].contender, len(runs), *simulators.figures(runs)]
        for name, runs in grouped(rows, lambda row: row.problem).items()
    ]
    return markdown(f"Case|Method|Runs|{simulators.FIGURES}", lines)


def early(folder: Path) -> str:
    """What a user would have been told who had stopped part of the way. It saves no runs."""
    studies = {"home": [(catalogue.load(n), seed) for n in catalogue.HOME for seed in (1, 2, 3)]}
    studies["generated"] = [(problem, 1) for problem in unseen(1)]
    lines = []
    for name, runs in studies.items():
        results = [analyze(p, seed=s, max_calls=FRESH_CALLS, tracking=False) for p, s in runs]
        for label, share in ("a third", 1 / 3), ("half", 1 / 2), ("two thirds", 2 / 3):
            seen = []
            for (problem, _), result in zip(runs, results, strict=True):
                made = [it for it in result.history if it.n_calls <= share * result.n_calls]
                seen += [(it, problem.reference.pf) for it in made[-1:]]
            error = median(abs(it.pf / truth - 1) for it, truth in seen)
            ratio = median(it.interval[1] / (it.interval[0] or 1e-300) for it, _ in seen)
            holds = fmean(it.interval[0] <= truth <= it.interval[1] for it, truth in seen)
            lines.append([name, label, len(seen), f"{error:.0%}", f"{ratio:.3g}", f"{holds:.0%}"])
    heads = "Problems|After|Runs with an estimate|Median error|Upper end over lower (median)"
    return markdown(f"{heads}|Interval holds the truth", lines)


def script(name: str) -> Callable[[Path], str]:
    command = [sys.executable, Path(__file__).with_name(name)]
    return lambda folder: subprocess.check_output(command, text=True)


SECTIONS = {"home": home, "catalogue": rest_of_catalogue, "fresh": fresh, "outputs": outputs}
SECTIONS |= {"simulators": real_simulators, "cases": cases, "early": early, "options": options}
SECTIONS |= {"crashes": script("crashes.py"), "workers": script("workers.py")}
SECTIONS |= {"rivals": rivals, "ablation": ablation}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    parser.add_argument("--directory", type=Path, default=Path(__file__).parent / "runs" / "auto")
    arguments = parser.parse_args()
    for section in arguments.sections:
        print(f"## {section}\n\n{SECTIONS[section](arguments.directory / section)}", flush=True)
