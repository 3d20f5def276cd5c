"""The names by which people know each family of distributions."""

import re
from typing import Any

from complement.errors import InputError, suggest
from complement.problem.distributions import families
from complement.problem.distributions.parametric import Distribution
from complement.problem.values import shown

_ALIASES: dict[type[Distribution], str] = {
    families.Normal: "gaussian gauss norm n",
    families.Lognormal: "lognorm logn ln",
    families.Gumbel: "gumbelmax gumbelr gumbelright gumbellargest gumbelmaxima ev1 evi ev1max "
    "extremevaluei extremevalue1 extremevaluetypei extremevaluetype1 type1largest typeilargest",
    families.GumbelMin: "gumbelmin gumbell gumbelleft gumbelsmallest gumbelminima ev1min "
    "type1smallest typeismallest",
    families.Weibull: "weibullmin weibull2 weibull2p",
    families.Gamma: "",
    families.Exponential: "exp expon",
    families.Uniform: "unif rectangular u",
    families.Beta: "",
}
_BY_NAME = {
    name: kind for kind, aliases in _ALIASES.items() for name in (kind.family, *aliases.split())
}


def family(name: Any) -> type[Distribution]:
    """The family of this name or alias, in any letter case and however it is hyphenated."""
    if not isinstance(name, str):
        raise InputError(f'distribution must be a name, such as "normal", got {shown(name)}')
    key = re.sub(r"[\W_]|distribution", "", name.casefold())
    if key not in _BY_NAME:
        hint = suggest(name, [kind.family for kind in _ALIASES])
        if key.startswith("trunc"):
            hint = "; name the whole distribution, and truncate it with lower and upper"
        elif key.startswith(("const", "determ", "fixed")):
            hint = "; a fixed value goes under [constants]"
        raise InputError(f'unknown distribution "{name}"{hint}')
    return _BY_NAME[key]
