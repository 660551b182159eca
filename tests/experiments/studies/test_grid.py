import csv

import numpy as np
import pytest
from scipy import stats

import cmboa_deap as cmboa
from cmboa_deap.experiments import Study, grid
from tests.helpers import assert_tables_fit_a4

FACTORS = {"migrate_disturb": {"omega": [0.2, 0.8]}, "mutate": ["off", "mutate_bbo"]}
SIZES = {"runs": 4, "max_evals": 60, "pop_size": 10}
IN_A_FILE = """problems = ["constr", "tnk"]
[grid]
preset = "paper"
migrate_disturb = { omega = [0.2, 0.8] }
mutate = ["off", "mutate_bbo"]
"""


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_grid_has_each_combination_from_python_and_from_a_file(tmp_path):
    (tmp_path / "s.toml").write_text(IN_A_FILE)
    from_python = Study(["constr", "tnk"], grid("paper", **FACTORS))
    settings = Study.load(tmp_path / "s.toml")._settings
    assert settings == from_python._settings
    assert [(each["migrate_disturb"], each["mutate"]) for each in settings.values()] == [
        (f"migrate_disturb(omega={omega})", mutate)
        for omega in (0.2, 0.8)
        for mutate in ("off", "mutate_bbo()")
    ]


def test_factors_and_levels_get_names_that_tell_them_apart():
    shares = {"helper_share": np.array([0, 0.5])}
    assert list(grid("plus", migrate_disturb=shares, de_mutate=shares, pop_size=20))[1] == (
        "migrate_disturb.helper_share=0 de_mutate.helper_share=0.5"
    )
    toolbox = cmboa.make_toolbox(cmboa.problems.get("tnk"), "paper")
    cells = grid(toolbox, mutate=[lambda child: (child,), lambda child: (child,)])
    assert list(Study("tnk", cells)._settings) == ["mutate=<lambda> 1", "mutate=<lambda> 2"]
    for slots, cause in [
        ({"mutat": ["off"]}, "did you mean 'mutate'"),
        ({"mutate": []}, "empty list"),
        ({"mutate": "off"}, "two or more values"),
        ({"pop_size": [8, 8]}, "same value twice"),
    ]:
        with pytest.raises(ValueError, match=cause):
            grid("paper", **slots)


def test_the_effects_and_heat_maps_are_those_of_the_rows(tmp_path):
    algorithms = {"rival": "nsga2"} | grid("paper", **FACTORS)
    report = Study(["constr", "tnk"], algorithms, **SIZES).run(tmp_path, workers=1)
    in_grid = [row["hypervolume"] for row in report.rows if row["algorithm"] != "rival"]
    by_omega_mutate_seed = np.reshape(in_grid, (2, 2, 2, 4)).mean(axis=2)
    for row, axis in zip(table(tmp_path / "effects.csv")[1::2], (1, 0)):
        first, second = by_omega_mutate_seed.mean(axis=axis)
        expected = [np.mean(second - first), *stats.ttest_rel(second, first).confidence_interval()]
        found = [float(row[key]) for key in ("effect", "interval from", "interval to")]
        assert found == pytest.approx(expected)
    heat = [float(row["hypervolume ratio"]) for row in table(tmp_path / "heat_maps.csv")]
    assert heat == pytest.approx(by_omega_mutate_seed.mean(axis=2).ravel())

    html = report.path.read_text("utf-8")
    assert html.index("Mean ranks by") < html.index("<nav>") < html.index("Main effects")
    figures = ["effects_chart", "heat_maps", "anytime", "attainment", "igd_ranks", "igd_plus_ranks"]
    assert all((tmp_path / f"{name}.pdf").stat().st_size for name in figures)
    assert_tables_fit_a4(tmp_path)


@pytest.mark.usefixtures("no_figures")
def test_a_grid_that_lacks_a_cell_gives_no_effects(tmp_path):
    cells = grid("paper", **FACTORS)
    cells.popitem()
    report = Study("constr", cells, **SIZES | {"runs": 1}).run(tmp_path, workers=1)
    assert "effects cannot be separated" in report.path.read_text("utf-8")
    assert not (tmp_path / "effects.csv").exists()
