"""This module gives the versions that our files record. The build reads our own from here."""

import platform

__version__ = "0.1.0"


def versions() -> dict[str, str]:
    """Return the versions of this package, of Python, and of the libraries that a run uses."""
    from importlib.metadata import version

    packages = {name: version(name) for name in ("deap", "numpy", "scipy", "moocore")}
    return {"cmboa-deap": __version__, "python": platform.python_version(), **packages}
