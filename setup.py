"""Install the four source folders under one name, so that none collides with a user's own."""

from setuptools import setup

FOLDERS = {
    "cmboa_deap": "cmboa_deap",
    "cmboa_deap.cli": "cmboa_deap/cli",
    "cmboa_deap.operators": "operators",
    "cmboa_deap.problems": "problems",
    "cmboa_deap.experiments": "experiments",
}

setup(
    packages=list(FOLDERS),
    package_dir=FOLDERS,
    package_data={
        "cmboa_deap": ["py.typed"],
        "cmboa_deap.experiments": ["*.csv", "*.jinja"],
    },
)
