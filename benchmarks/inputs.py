"""Time and peak memory of reading input, at a large usual size and at ten times that.

python benchmarks/inputs.py
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
from scipy import stats

from complement import Beta, Gamma, Gumbel, Lognormal, Normal, Problem, Uniform, Weibull
from complement.reading import read_table, write_csv

NAMES = [f"x{j}" for j in range(10)] + ["g"]
RNG = np.random.default_rng(0)


def problem_file(folder, n):
    lines = ["[variables]"]
    lines += [f'x{j} = {{ distribution = "gumbel", mean = {j + 1}, cov = 0.1 }}' for j in range(n)]
    lines += ["[dependence]", f"pairs = {[[f'x{j - 1}', f'x{j}', 0.3] for j in range(1, n)]}"]
    lines += ["[limit_state]", f'expression = "1 - {" - ".join(f"x{j}^2" for j in range(n))}"']
    (path := folder / "problem.toml").write_text("\n".join(lines))
    return lambda: Problem.from_file(path)


def expression(folder, n):
    text = " + ".join(["sin(2*x)"] * n)
    return lambda: Problem({"x": Normal(0, 1)}, text).limit_state.call([1.0])


def csv_table(folder, n):
    with (path := folder / "calls.csv").open("w") as stream:
        write_csv(stream, NAMES, RNG.normal(size=(n, len(NAMES))).tolist())
    return lambda: list(map(read_table(path, NAMES).numbers, NAMES))


def xlsx_table(folder, n):
    book = openpyxl.Workbook()
    for row in [NAMES, *RNG.normal(size=(n, len(NAMES))).tolist()]:
        book.active.append(row)
    book.save(path := folder / "calls.xlsx")
    return lambda: list(map(read_table(path, NAMES).numbers, NAMES))


def seconds(job):
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    with tempfile.TemporaryDirectory() as folder:
        for make, usual in (
            (problem_file, 100),
            (expression, 500),
            (csv_table, 1000),
            (xlsx_table, 1000),
        ):
            for n in usual, 10 * usual:
                job = make(Path(folder), n)
                print(f"{make.__name__:14}{n:7} {seconds(job):7.3f} s {megabytes(job):7.1f} MB")
    U = RNG.normal(size=(100_000, 10))
    for law in [
        Normal(1, 1),
        Lognormal(mean=1, cov=0.2),
        Gumbel(mean=1, cov=0.2),
        Weibull(mean=1, cov=0.2),
        Uniform(0, 1),
        Gamma(mean=1, cov=0.2),
        Beta(alpha=2, beta=5, lower=0, upper=1),
        Normal(1, 1, lower=0),
        stats.t(5),
    ]:
        space = Problem({"x": [law] * 10}).space
        taken = seconds(lambda space=space: space.to_physical(U))
        print(f"to_physical, 100,000 by 10: {1e3 * taken:5.1f} ms  {space.marginals[0]}")


if __name__ == "__main__":
    main()
