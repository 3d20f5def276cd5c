"""What lies behind an estimate. It costs time, so it is worked out only when asked for."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from complement.methods.base import Method, Step
from complement.state import State

if TYPE_CHECKING:
    from complement.results.explanation import Explanation


class Findings:
    """A study's last `state`, the step taken on it and its explanation, made on first use.

    `study` has the fields of its `Record`, but for the result. `method` gives its method, if that
    is at hand or can be made again.
    """

    def __init__(
        self,
        state: State | None = None,
        rebuild: Callable[[], Step | None] = lambda: None,
        explain: "Callable[[Findings], Explanation | None]" = lambda findings: None,
        study: Mapping[str, Any] | None = None,
        method: Callable[[], Method | None] = lambda: None,
    ) -> None:
        self.state = state
        self.study = study
        self.method = method
        self._rebuild = rebuild
        self._explain = explain

    @cached_property
    def step(self) -> Step | None:
        return self._rebuild()

    @cached_property
    def explanation(self) -> "Explanation | None":
        return self._explain(self)

    @cached_property
    def labels(self) -> dict[str, tuple[str, str]]:
        """The unit and the description of each input, constant and output that has either."""
        if self.study is None:
            return {}
        space, stated = self.study["space"], self.study["problem"].get("labels", {})
        pairs = zip(space.names, space.marginals, strict=True)
        own = {name: (m.unit, m.description) for name, m in pairs if m.unit or m.description}
        return own | {
            k: (it.get("unit", ""), it.get("description", "")) for k, it in stated.items()
        }

    def unit(self, name: str) -> str:
        """That of an input, a constant or an output; empty if none was stated."""
        return self.labels.get(name, ("", ""))[0]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Findings":
        return self  # They never change.

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process takes the explanation, and leaves calls and model behind."""
        kept = {"explanation": self.explanation, "labels": self.labels}
        return {"state": None, "study": None, "step": None, **kept}
