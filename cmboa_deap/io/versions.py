"""The versions that our files record. The build reads ours from here."""

import platform

__version__ = "0.1.0"


def versions() -> dict[str, str]:
    from importlib.metadata import version

    packages = {name: version(name) for name in ("deap", "numpy", "scipy", "moocore")}
    return {"cmboa-deap": __version__, "python": platform.python_version(), **packages}
