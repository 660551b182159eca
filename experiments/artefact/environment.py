"""This module records the versions that a study ran with, and says how today's differ."""

from __future__ import annotations

import platform
from collections.abc import Iterable, Mapping
from importlib import metadata

from ...io.sources import own_digest
from ...io.versions import versions

# Besides the packages' versions, an environment has these entries.
_OWN_SOURCE = "the digest of cmboa-deap's source"
_MACHINE = "the machine"


def environment(modules: Iterable[str]) -> dict[str, str]:
    """Return the versions of what every run uses, and of the packages that have these modules."""
    found = _own_environment()
    unknown = []
    for module in sorted(modules):
        version = _version_of(module)
        if version is None:
            unknown.append(module)
        else:
            found.setdefault(module.replace("_", "-"), version)
    if unknown:  # A package may have another name than its module. Finding out is slow.
        packages = metadata.packages_distributions()
        for module in unknown:
            found |= {package: metadata.version(package) for package in packages.get(module, [])}
    return found


def differences(then: Mapping[str, str]) -> list[str]:
    """Return a phrase for each entry of an earlier environment that is now another."""
    own = _own_environment()
    phrases = []
    for name, earlier in then.items():
        now = own.get(name) or _version_of(name) or "not installed"
        if now != earlier:
            phrases.append(f"{name} was {earlier} and is {now}")
    return phrases


def _own_environment() -> dict[str, str]:
    machine = f"{platform.system()} on {platform.machine()}"
    return versions() | {_OWN_SOURCE: own_digest(), _MACHINE: machine}


def _version_of(package: str) -> str | None:
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        return None
