"""Three of our packages have common names, which a user's own file can take from them."""

from importlib.util import find_spec
from pathlib import Path

from complement.errors import InputError

_HOME = Path(__file__).resolve().parents[2]


def refuse_shadows(*packages: str) -> None:
    """Raise InputError if importing any of `packages` would give something other than ours."""
    for package in packages:
        spec, ours = find_spec(package), _HOME / package / "__init__.py"
        if spec and spec.origin and ours.exists() and Path(spec.origin).resolve() != ours:
            found = Path(spec.origin)
            raise InputError(
                f"{found.parent if found.stem == '__init__' else found} hides Complement's own "
                f'"{package}" package, because Python finds it first; give it another name'
            )
