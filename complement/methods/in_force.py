"""Names for the pool, policy and score that a method works with, whoever chose them."""

from typing import Any

from complement.methods.base import Method


def in_force(method: Method | None) -> dict[str, str]:
    """The `pool`, `policy` and `score`, as the options spell them. Empty if it has no pool."""
    if not members(method):
        return {}
    from selection.pool import POOLS

    modeller: Any = getattr(method, "modeller")  # noqa: B009
    named = (name for name, pool in POOLS.items() if pool == tuple(modeller.pool))
    score = modeller.score
    return {
        "pool": next(named, ",".join(members(method))),
        "policy": str(modeller.policy),
        "score": score if isinstance(score, str) else _name(score),
    }


def _name(score: Any) -> str:
    return str(getattr(score, "name", None) or getattr(score, "__name__", type(score).__name__))


def members(method: Method | None) -> list[str]:
    """The names of the models in the method's pool."""
    return [member.name for member in getattr(getattr(method, "modeller", None), "pool", ())]
