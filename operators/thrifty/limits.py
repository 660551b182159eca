"""This module says how large a problem `thrifty` takes. Its time grows with each of these sizes."""

from ..surrogates.readings import MAX_READINGS

MAX_VARIABLES = 50
MAX_OBJECTIVES = 10
MAX_CONSTRAINTS = 100


def too_large(n_obj: int, n_ineq: int, n_eq: int, n_var: int, max_evals: int | None) -> str | None:
    """Return a message that says which size is past its limit, or None if none is."""
    for name, size, limit in (
        ("variables", n_var, MAX_VARIABLES),
        ("objectives", n_obj, MAX_OBJECTIVES),
        ("constraints", n_ineq + n_eq, MAX_CONSTRAINTS),
        ("evaluations", max_evals or 0, MAX_READINGS),
    ):
        if size > limit:
            return f"thrifty takes at most {limit:,} {name}, and this run has {size:,}: use plus"
    return None
