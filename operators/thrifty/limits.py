"""The largest problems that `thrifty` takes: its time grows with each of these."""

from ..surrogates.readings import MOST_READINGS

MOST_VARIABLES = 50
MOST_OBJECTIVES = 10
MOST_CONSTRAINTS = 100


def too_large(n_obj: int, n_ineq: int, n_eq: int, n_var: int, max_evals: int | None) -> str | None:
    """What is past its limit, if anything is."""
    for what, size, most in (
        ("variables", n_var, MOST_VARIABLES),
        ("objectives", n_obj, MOST_OBJECTIVES),
        ("constraints", n_ineq + n_eq, MOST_CONSTRAINTS),
        ("evaluations", max_evals or 0, MOST_READINGS),
    ):
        if size > most:
            return f"thrifty takes at most {most:,} {what}, and this run has {size:,}: use plus"
    return None
