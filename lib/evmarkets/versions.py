"""What a result depends on besides its inputs: this code, and the packages under it."""

import hashlib
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from evmarkets import __version__

PACKAGES = ("cvxpy", "highspy", "numba", "numpy", "pandas", "pyscipopt", "scikit-learn", "scipy")


def versions() -> dict[str, str]:
    own = {"evmarkets": __version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in PACKAGES}


def digest_of(files: Iterable[Path]) -> str:
    """Of their text, whatever its line ends."""
    digest = hashlib.sha256()
    for path in sorted(files, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def code_version() -> str:
    """Changes with any edit to the library."""
    return digest_of(Path(__file__).parent.rglob("*.py"))
