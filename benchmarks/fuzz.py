"""Feed damaged input to a reader, and report all that escapes other than an `InputError`.

    python benchmarks/fuzz.py expression|problem|table|journal [--seconds 600] [--seed 0]

An input that gets a new kind of answer is kept and damaged further. A warning, or an input that
takes over two seconds, counts as an escape. Escapes are saved in benchmarks/runs/fuzz/.
"""

import argparse
import io
import json
import logging
import math
import random
import re
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl

from complement import InputError, Normal, Problem
from complement.problem import KnownFormula, OutputLayout
from complement.reading import read_table

ESCAPES = Path(__file__).parent / "runs" / "fuzz"
WORDS = [
    *"()[]{},;.'\"\\#%=<>^*/+-_ \t\r\n\0\ufeff\u00a0\u2212\u00b2\u03c3\u0301\u201c\uff11",
    *["**", "0", "1", "-1", "1e308", "1e-320", "1e999", "9" * 400, "nan", "inf", "true", '""'],
]
ODD = [None, True, -1, 0, 1, 2, 10**6, 10**30, 0.5, -1e308, "", "x", [], [[]], [0], {}, {"a": 1}]


class Target:
    """Sound inputs to start from, a way to damage one, and the reader."""

    seeds = ()

    def __init__(self, folder):
        self.folder = folder

    def damage(self, data, rng):
        for _ in range(rng.choice([1, 1, 2, 4])):
            start = rng.randint(0, len(data))
            end = start + rng.choice([0, 0, 1, 2, 5, 30])
            other = rng.choice(self.seeds)
            place = rng.randrange(len(other))
            piece = rng.choice(
                [b"", rng.randbytes(1), other[place : place + rng.randint(1, 30)]]
                + [rng.choice(WORDS).encode()] * 3
            )
            data = data[:start] + piece * (3000 if rng.random() < 0.005 else 1) + data[end:]
        return data

    def saved(self, name, data):
        (self.folder / name).write_bytes(data)
        return self.folder / name


class Expression(Target):
    seeds = (
        b"a - b^2 / (1.5e3 + abs(k)) * -pi",
        b"min(sum(w * v**2), max(v), 3) - where(0 < a <= b, sqrt(b), log10(v1))",
        b"sin(radians(a)) + exp(-tanh(b)) # a remark",
        b"interp(y, [-1, 2.5], u) * hypot(u[2], w1) - mean(interp(v, u, w)) + arctan2(a, y)",
        b"min(a - y, log(k / max(abs(u)))^3, where(b, 1 - max(u * v) / a, sqrt(min(u)) - u1))",
    )
    variables = dict.fromkeys("ab", Normal(0, 1)) | {
        "v": Normal(0, 1, count=2),
        "w": [1, 2],
        "k": 2,
    }

    def read(self, data):
        text, outputs = data.decode("utf-8", "surrogateescape"), {"y": 0.5, "u": [-1, 3]}
        problem = Problem(self.variables, text, simulator={"outputs": list(outputs)})
        X, layout = np.array([[1, -2, 0, 4], [0, 1e300, -1, 0.5]]), OutputLayout.of(outputs)
        problem.limit_state.margin(X[0], outputs)
        formula, Y = KnownFormula(problem.to_dict()["formula"], layout), X[:, 1:]
        formula.components(X, Y)
        formula.pieces.combine(formula.pieces.values(X, Y))
        return str(problem.warnings())


class ProblemFile(Target):
    """With no `function` and no `[solver]`, as those run code."""

    seeds = (
        b"""name = "beam"
[constants]
w = [1, 2.5]
[variables]
a = { distribution = "lognormal", mean = 420, cov = "10%" }
b = { distribution = "gumbel", location = 40, scale = 8, upper = 90 }
v = { distribution = "weibull", mean = 2, std = 0.3, count = 2 }
[dependence]
kind = "pearson"
pairs = [["v1", "b", 0.5]]
[limit_state]
define = { m = "b + sum(w*v)" }
expression = "a - m"
""",
        b"""[variables]
a = { distribution = "beta", mean = 0.4, std = 0.1, lower = 0, upper = 1 }
b = { distribution = "gamma", shape = 2, scale = 3, lower = 1 }
[limit_state]
components = { x = "a", y = "9 - b" }
system = [["x", "y"]]
[analysis]
max_calls = 100
pool = ["kriging"]
on_crash = "safe"
[reference]
pf = 1e-3
published = [{ calls = 4 }]
""",
    )

    def damage(self, data, rng):
        values = list(re.finditer(rb'(?<== )("[^"]*"|[-\d.e]+|\[.*\])', data))
        if not values or rng.random() < 0.4:
            return super().damage(data, rng)
        value, number = rng.choice(values), rng.choice([1, 1, -1]) * 10 ** rng.gauss(0, 8)
        text = json.dumps(rng.choice([number, rng.choice(ODD)])).replace(":", "=")
        return data[: value.start()] + text.encode() + data[value.end() :]

    def read(self, data):
        problem = Problem.from_file(self.saved("problem.toml", data))
        json.dumps(problem.to_dict(), allow_nan=False)
        U = np.outer([-40, -9, 0, 9, 40], np.ones(problem.space.dimension))
        X = problem.space.to_physical(U)
        assert np.isfinite([X, problem.space.to_standard(X)]).all()
        if problem.limit_state:
            problem.limit_state.call_many(X)
        return str(problem.warnings())


class Tables(Target):
    def __init__(self, folder):
        super().__init__(folder)
        book = openpyxl.Workbook()
        for row in ["Title"], ["id", "\u03c3", "g"], [1, 0.5, "1,5"], [2, -3e9, None]:
            book.active.append(row)
        book.save(stream := io.BytesIO())
        text = 'Title\r\nID;\u03c3 [m];g;note\r\n1;1.234,5;-2,5E-03;"a;""b"""\r\n2;(3);crashed;\r\n'
        self.seeds = [
            b'id,g,x\n1,0.5,#N/A\n2,"1,200.5",\n3,,x\nTotal,3,\n',
            b"# id g\n1 1.5D+03\n2 nan\n",
            *(text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1253")),
            stream.getvalue(),
        ]

    def damage(self, data, rng):
        """A workbook is mostly damaged inside, where its checksums do not show it."""
        if data != self.seeds[-1] or rng.random() < 0.2:
            return super().damage(data, rng)
        source, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
        victim = rng.choice(source.namelist() + ["xl/worksheets/sheet1.xml"] * 10)
        with zipfile.ZipFile(stream, "w") as archive:
            for name in source.namelist():
                part = source.read(name)
                archive.writestr(name, super().damage(part, rng) if name == victim else part)
        return stream.getvalue()

    def read(self, data):
        table = read_table(self.saved("table", data), ["id", "g"], ["\u03c3"])
        for name in table.cells:
            assert len(table.numbers(name, empty=True, crashes=True).values) == len(table)
        return f"{list(table.cells)} {table.delimiter}"


class Journal(Target):
    def __init__(self, folder):
        from complement import Study

        super().__init__(folder)
        variables, self.seeds = dict.fromkeys("ab", Normal(0, 1)), []
        for method, system in ("ak-mcs", None), ("form", None), ("subset", "series"):
            problem = Problem(variables, system=system, correlation={("a", "b"): 0.3})
            study = Study(problem, method, seed=1, directory=folder / method, tracking=False)
            for _ in range(3):
                for trial in study.ask(5):
                    g = math.nan if trial.id == 9 else 2 - trial.inputs["a"]
                    study.tell(trial.id, {"x": g, "y": 5.0} if system else g)
            study.ask()
            self.seeds.append((folder / method / "journal.jsonl").read_bytes())

    def damage(self, data, rng):
        """Mostly, one value is changed and the line is sealed again, to get past its checksum."""
        from complement.study.storage.journal import decode, encode

        lines = data.splitlines(keepends=True) or [b""]
        place = rng.choice([0, rng.randrange(len(lines)), rng.randrange(len(lines))])
        if rng.random() < 0.2 or not (entry := decode(lines[place])):
            return super().damage(data, rng)
        holder = entry
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.8):
                break
            holder = holder[key]
        if rng.random() < 0.2 and len(holder) > 1:
            del holder[key]
        else:
            holder[key] = rng.choice([*ODD, math.nan, math.inf])
        lines[place] = encode(entry)
        return b"".join(lines)

    def read(self, data):
        from complement.study import read_record

        self.saved("journal.jsonl", data)
        record = read_record(self.folder, look_ahead=False)
        json.dumps(record.result.to_dict(), allow_nan=False)
        list(record.trials)
        return str(record.result)


TARGETS = {"expression": Expression, "problem": ProblemFile, "table": Tables, "journal": Journal}


def fuzz(name, seconds, seed):
    """Returns how many different escapes there were."""
    rng, answers, escapes = random.Random(seed), set(), set()
    tried = refused = 0
    with tempfile.TemporaryDirectory() as folder:
        target = TARGETS[name](Path(folder))
        for data in target.seeds:
            target.read(data)
        warnings.simplefilter("error")
        kept, end, began = list(target.seeds), time.monotonic() + seconds, time.process_time()
        while time.monotonic() < end:
            data = target.damage(rng.choice(rng.choice([kept, target.seeds])), rng)
            tried, start, answer, escape = tried + 1, time.process_time(), "", ""
            try:
                answer = target.read(data)
            except InputError as error:
                answer, refused = str(error), refused + 1
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                escape = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            escape = escape or "slow" * (time.process_time() - start > 2)
            if escape and escape not in escapes:
                escapes.add(escape)
                ESCAPES.mkdir(parents=True, exist_ok=True)
                (path := ESCAPES / f"{name}-{seed}-{tried}").write_bytes(data)
                print(f"{escape}: {path.name}", flush=True)
            kind = re.sub(r"""'.*'|".*"|[^a-z]""", "", answer[:300])
            if not escape and kind not in answers and len(data) < 30_000 and len(kept) < 5000:
                answers.add(kind)
                kept.append(data)
    print(
        f"{name}: {tried} inputs in {seconds:g} s ({time.process_time() - began:.0f} s of CPU), "
        f"{refused} refused, {len(escapes)} kinds of escape"
    )
    return len(escapes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    logging.disable(logging.WARNING)
    raise SystemExit(bool(fuzz(**vars(parser.parse_args()))))
