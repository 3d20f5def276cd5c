"""What lies behind an estimate. It costs time, so it is worked out only when asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from complement.methods.base import Step
from complement.problem import InputSpace

if TYPE_CHECKING:
    from complement.results.explanation import Explanation


class Findings:
    """A study's last step and its explanation, each made on first use."""

    def __init__(
        self,
        space: InputSpace | None = None,
        rebuild: Callable[[], Step | None] = lambda: None,
        explain: "Callable[[Findings], Explanation | None]" = lambda findings: None,
    ) -> None:
        self.space = space
        self._rebuild = rebuild
        self._explain = explain

    @cached_property
    def step(self) -> Step | None:
        return self._rebuild()

    @cached_property
    def explanation(self) -> "Explanation | None":
        return self._explain(self)

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process takes the explanation, and leaves the model behind."""
        return {"space": None, "step": None, "explanation": self.explanation}
