import sqlite3
from contextlib import closing
from dataclasses import dataclass

import pytest

from complement import Normal, Problem, vectorized
from complement.comparison import Comparison, Tuning
from complement.methods.base import Step
from complement.problem import Reference
from complement.state import Iteration

PF = 1.35e-3


@pytest.fixture
def scripted():
    """A method that makes `calls` calls and then claims what it is told to."""

    @dataclass
    class Scripted:
        name: str
        calls: int
        off: float = 0.0
        raises_on: int | None = None

        def budget(self, dimension):
            return 100

        def batch(self, dimension):
            return 1

        def step(self, state):
            n, pf = state.n_calls, PF * (1 + self.off)
            if n == 2 and state.seed == self.raises_on:
                raise ZeroDivisionError("no variance")
            status = "budget" if n >= state.goal.max_calls else "running"
            status = "converged" if n >= self.calls else status
            model = "line" if n <= 1 else "curve"
            found = Iteration(n, pf, (0.95 * pf, 1.05 * pf), status, "as told", model)
            rng = state.rng("next")
            return Step(lambda count, pending: rng.normal(size=(count, 1)), found if n else None)

    return Scripted


@pytest.fixture
def calls():
    return []


@pytest.fixture
def make_problem(calls):
    def make(name="bar", *, capacity=3.0, reference=PF):
        def margin(X, capacity):
            calls.extend(X[:, 0])
            return capacity - X[:, 0]

        problem = Problem({"x": Normal(0, 1), "capacity": capacity}, vectorized(margin), name=name)
        problem.reference = reference and Reference(reference)
        return problem

    return make


@pytest.fixture
def problem(make_problem):
    return make_problem()


@pytest.fixture
def no_page(monkeypatch):
    """Drawing takes longer than everything else here."""
    monkeypatch.setattr(Comparison, "to_html", lambda self: "")
    monkeypatch.setattr(Tuning, "to_html", lambda self: "")


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """Answers queries on the MLflow store at its `uri`. It is shared, as making one is slow."""
    path = tmp_path_factory.mktemp("store") / "mlflow.db"

    def query(text, *values):
        with closing(sqlite3.connect(path)) as db:
            return db.execute(text, values).fetchall()

    query.uri = f"sqlite:///{path.as_posix()}"
    return query
