"""`python -m cmboa_deap` is the `cmboa` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
