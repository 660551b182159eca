"""The job of panel.toml with a precheck, which needs Python: `python from_python.py [EVALS]`."""

import sys
from pathlib import Path

import cmboa_deap as cmboa

HERE, OUT = Path(__file__).parent, Path("results/panel-python")

problem = cmboa.problems.get(HERE / "panel.toml", work=OUT / "work")
# The mesher fails on slender ribs, which is cheap to tell beforehand.
problem.precheck = lambda design: [design["height"] / design["sheet"] - 140]

if __name__ == "__main__":
    result = cmboa.minimize(
        problem,
        max_evals=int(sys.argv[1]) if sys.argv[1:] else 150,
        known=HERE / "last-month.csv",
        seed=1,
        workers=2,
        checkpoint=OUT / "run.ckpt",
    )
    print(result.message)
    result.to_csv(OUT / "front.csv")
    result.explore(OUT / "front.html")
    knee = result.pick()
    print(f"The knee: {knee['material']}, {knee['sheet']} mm, {knee['mass']:.2f} kg")
