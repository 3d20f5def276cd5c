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
        "score": score if isinstance(score, str) else name_of(score),
    }


def name_of(part: Any) -> str:
    """What to call a method or a part of one that was given as an object."""
    return str(getattr(part, "name", None) or getattr(part, "__name__", type(part).__name__))


def members(method: Method | None) -> list[str]:
    """The names of the models in the method's pool."""
    return [member.name for member in getattr(getattr(method, "modeller", None), "pool", ())]
