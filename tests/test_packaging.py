"""What an installed copy needs: light imports, declared dependencies, and no POSIX."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PACKAGES = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
SOURCES = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))

HEAVY = {"mlflow", "chaospy", "optuna", "dask", "distributed", "matplotlib", "openpyxl", "pandas"}

WITHOUT_POSIX = """
import importlib, os, signal, sys

# These choose by the platform's name, so they would ask for POSIX here and not on Windows.
import asyncio, filelock, psutil, sklearn.base

for name in "fcntl grp pty pwd readline resource syslog termios tty".split():
    sys.modules[name] = None
for module, names in {
    os: "O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK WNOHANG chown fchmod fdatasync fork getegid "
    "geteuid getgid getloadavg getpgid getuid killpg lockf mkfifo nice pread pwrite "
    "sched_getaffinity setpgid setsid statvfs sysconf uname wait",
    signal: "SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 SIGUSR2 "
    "SIGWINCH alarm pause pthread_sigmask setitimer",
}.items():
    for name in names.split():
        vars(module).pop(name, None)

for name in sys.argv[1:]:
    print(importlib.import_module(name).__name__)
"""


def printed_by(code, *arguments):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def project_name(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


@pytest.mark.parametrize(
    "code",
    [
        "import complement",
        "from complement.cli import main\nsys.argv[1:] = ['--help']\ntry: main()\n"
        "except SystemExit as ending: assert not ending.code",
    ],
    ids=["import", "help"],
)
def test_starting_loads_nothing_heavy(code):
    loaded = set(printed_by(f"import sys\n{code}\nprint(*sys.modules)"))
    assert "complement" in loaded
    assert not loaded & (HEAVY | {"numpy", "scipy", "sklearn", "rich", "pydantic"})


def test_every_module_imports_without_posix():
    paths = (path.relative_to(ROOT).with_suffix("") for path in SOURCES if path.stem != "__main__")
    modules = [".".join(path.parts).removesuffix(".__init__") for path in paths]
    assert printed_by(WITHOUT_POSIX, *modules) == modules


def test_the_declared_dependencies_are_the_imported_ones():
    project, owners = PYPROJECT["project"], packages_distributions()
    extras = project["optional-dependencies"]
    requirements = project["dependencies"] + extras["dask"]
    # Users import dask-jobqueue themselves, to start a cluster. numpoly is only held back.
    declared = set(map(project_name, requirements)) - {"dask-jobqueue", "numpoly"}
    imported = {name for path in SOURCES for name in imported_by(path)}
    imported -= {*sys.stdlib_module_names, *PACKAGES}
    providers = {name: set(map(project_name, owners.get(name, [name]))) for name in imported}
    assert not [name for name in imported if not providers[name] & declared]
    assert not declared - set().union(*providers.values())


@pytest.mark.parametrize("package", PACKAGES)
def test_each_package_is_marked_as_typed(package):
    assert (ROOT / package / "py.typed").is_file()
