"""Work in a clone with nothing installed but Python 3.11 or later.

    python3 dev.py complement run truss23
    python3 dev.py pytest

It makes the environment `.venv` if need be, installs the project there, and runs the command in it.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("COMPLEMENT_VENV") or ROOT / ".venv")
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")


def install(extras: str) -> None:
    """Do nothing if this pyproject.toml was installed before, with these extras."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + extras.encode()).hexdigest()
    if (mark := HOME / f"installed-{digest[:12]}").exists():
        return
    print(f"Installing into {HOME}, which takes a minute or two, once.", file=sys.stderr)
    if not (PROGRAMS / "pip").exists() and not (PROGRAMS / "pip.exe").exists():
        venv.create(HOME, with_pip=True)
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet"]
    if subprocess.call([*pip, "--editable", f"{ROOT}{extras}"], stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    mark.touch()


def main(command: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Complement needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not command:
        sys.exit(__doc__)
    install("[dask]" if command[0] in ("complement", "python") else "[dev]")
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    program = str(PROGRAMS / command[0])
    if os.name == "nt":  # There, exec would give the prompt back at once.
        sys.exit(subprocess.call([program, *command[1:]]))
    os.execv(program, command)


if __name__ == "__main__":
    main(sys.argv[1:])
