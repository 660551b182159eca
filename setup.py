"""Install the four source folders under one name, so that none collides with a user's own."""

from setuptools import find_packages, setup

INSIDE = ("operators", "problems", "experiments")

setup(
    packages=find_packages(include=["cmboa_deap*"])
    + [f"cmboa_deap.{name}" for name in find_packages(include=[f"{top}*" for top in INSIDE])],
    package_dir={"cmboa_deap": "cmboa_deap"} | {f"cmboa_deap.{top}": top for top in INSIDE},
    package_data={"": ["py.typed", "*.csv", "*.jinja", "*.js", "*.css"]},
)
