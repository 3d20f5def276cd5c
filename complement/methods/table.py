"""The methods by name. Each is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from complement.errors import InputError, suggest

if TYPE_CHECKING:
    from complement.methods.base import Method

# Name: the module, the function that builds the method, and what it is.
_ON_A_SURROGATE = {
    "auto": ("auto", "auto", "A pool of surrogates, stopped on its interval (the default)"),
    "complement": ("complement", "complement", "Eight surrogates, stopped on the tail density"),
    "complement-basis": (
        "complement_basis",
        "complement_basis",
        "A pool of four surrogates, stopped on the tail density (Teixeira 2021)",
    ),
    "a-bpce": ("a_bpce", "a_bpce", "Bootstrap polynomial chaos, in batches (Marelli 2018)"),
    "pbalc1": ("pbalc", "pbalc1", "Bayesian cubature, stopped on the lower bound (Dang 2024)"),
    "pbalc2": ("pbalc", "pbalc2", "Bayesian cubature, stopped on the upper bound (Dang 2024)"),
    "pbalc3": ("pbalc", "pbalc3", "Bayesian cubature, stopped on both bounds (Dang 2024)"),
    "asbr-p1": ("asbr", "asbr_p1", "Sparse Bayesian regression, linear terms (Roy 2023)"),
    "asbr-p2": ("asbr", "asbr_p2", "Sparse Bayesian regression, quadratic terms (Roy 2023)"),
    "ak-mcs": ("ak_mcs", "ak_mcs", "Kriging and Monte Carlo, stopped on U"),
    "ak-mcs-eff": ("ak_mcs", "ak_mcs_eff", "Kriging and Monte Carlo, stopped on EFF"),
    "ak-mcs-esc": ("ak_mcs", "ak_mcs_esc", "Kriging and Monte Carlo, stopped on an error bound"),
    "alr": (
        "alr",
        "alr",
        "PC-Kriging and subset simulation, or alr:SURROGATE+ESTIMATOR+LEARNING+STOPPING "
        "(Moustapha 2022)",
    ),
}
_DIRECT = {
    "monte-carlo": "Plain Monte Carlo, with no surrogate",
    "importance": "Importance sampling, with no surrogate",
    "subset": "Subset simulation, with no surrogate",
    "line": "Line sampling, with no surrogate",
    "directional": "Directional sampling, with no surrogate",
    "form": "The first-order approximation, with no surrogate",
    "sorm": "The second-order approximation, with no surrogate",
}
_WITH_A_POOL = ("auto", "complement", "complement-basis")


def names() -> dict[str, str]:
    """Every method's name, with one line on what it is."""
    return {name: line for name, (_, _, line) in _ON_A_SURROGATE.items()} | _DIRECT


def resolve(
    method: "str | Method", *, pool: Any = None, policy: Any = None, score: Any = None
) -> "Method":
    """The method of this name, or `method` itself if it was put together from parts."""
    options = {"pool": pool, "policy": policy, "score": score}
    given = {option: value for option, value in options.items() if value is not None}
    if not isinstance(method, str):
        return _own(method, given)

    name, colon, strategy = method.partition(":")
    if name not in names() or (colon and name != "alr"):
        raise InputError(f'unknown method "{method}"{suggest(method, names())}')
    if given and name not in _WITH_A_POOL:
        why = "uses no surrogate" if name in _DIRECT else "has one fixed surrogate"
        raise InputError(
            f'method "{method}" {why}, so it takes no {" or ".join(given)}; '
            f"these do: {', '.join(_WITH_A_POOL)}"
        )
    if name in _DIRECT:
        return import_module("complement.methods.direct").DIRECT[name]
    module, function, _ = _ON_A_SURROGATE[name]
    build = getattr(import_module(f"complement.methods.{module}"), function)
    return build(strategy) if colon else build(**given)


def _own(method: object, given: dict[str, Any]) -> "Method":
    from complement.methods.base import Method

    if not isinstance(method, Method):
        raise InputError(
            f"method must be a name or a method put together from parts, got {method!r}"
        )
    if given:
        raise InputError(
            f'method "{method.name}" was put together from parts, so it takes no '
            f"{' or '.join(given)}; set that on its modeller"
        )
    return method
