import pytest

from cmboa_deap import Choice, Integer, Optimizer, Problem, Real, Result, minimize
from tests.helpers import PRESETS, Counted

VARIABLES = {
    "gap": Real(0.1, 0.95, step=0.1, unit="mm"),
    "coat": Choice(["none", "ceramic", "paint"]),
    "depth": Real(1, 2, when={"coat": ["ceramic"]}),
    "finish": Choice(["matt", "gloss"], when={"coat": "paint"}),
    "layers": Integer(2, 9, step=3, when={"finish": ["gloss"]}),
}
GAPS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
DESIGN = {"gap": 0.7, "coat": "none", "depth": 1.0, "finish": "matt", "layers": 2}


def part(design):
    return {"a": design["gap"] * design["depth"], "b": design["layers"] * design["gap"]}


def coated(function=part, **changes):
    return Problem.named(function, VARIABLES | changes, {"a": "min", "b": "max"})


@pytest.mark.parametrize("preset", [*PRESETS, "thrifty"])
def test_every_preset_keeps_to_the_steps_and_holds_what_does_not_matter(preset):
    function = Counted(part)
    minimize(coated(function), preset=preset, max_evals=40, pop_size=10, seed=1)
    for design in function.calls:
        assert design["gap"] in GAPS
        assert design["coat"] == "ceramic" or design["depth"] == 1
        assert design["coat"] == "paint" or design["finish"] == "matt"
        assert repr(design["layers"]) in ("258" if design["finish"] == "gloss" else "2")
    assert any(design["depth"] > 1 for design in function.calls)


@pytest.mark.parametrize("preset", ["plus", "paper"])
def test_each_part_is_evaluated_once_until_none_is_left(preset):
    function = Counted(part)
    problem = coated(function, depth=Real(1, 2, step=1, when={"coat": "ceramic"}))
    result = minimize(problem, preset=preset, max_evals=500, pop_size=10, seed=1)
    # For each gap: no coat, two depths, matt paint, and three glossy ones.
    assert (result.status, result.n_evals) == ("exhausted", 9 * 7)
    assert len({tuple(design.values()) for design in function.calls}) == 9 * 7


def test_a_table_may_leave_empty_what_does_not_matter(tmp_path):
    text = "gap,coat,depth,finish,layers,a,b\n0.7,none,,,,1,1\n0.70000001,none,1.5,gloss,5,3,1\n"
    (tmp_path / "known.csv").write_text(text + "0.96,none,,,,0,9")
    with pytest.warns(UserWarning, match="gap is outside its bounds"):
        result = Optimizer(coated(), known=tmp_path / "known.csv").result()
    assert result.rows() == [DESIGN | {"a": 2, "b": 1}]


@pytest.mark.parametrize("preset", ["plus", "paper", "thrifty"])
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("gap", [0.748, 0.93])  # The second is beyond the last step, and in bounds.
def test_steps_bind_what_is_asked_for_and_not_what_was_made(preset, noisy, gap):
    problem = Problem.named(None, {"gap": VARIABLES["gap"]}, {"a": "min"}, noisy=noisy)
    settings = {"preset": preset, "max_evals": 14, "pop_size": 4, "seed": 1}
    lab = Optimizer(problem, **settings)
    lab.add({"gap": gap}, {"a": -100})
    asked = []
    while designs := lab.ask(3):
        asked += [design["gap"] for design in designs]
        lab.tell(designs, [{"a": 50 * abs(design["gap"] - gap)} for design in designs])
    assert set(asked) <= set(GAPS)
    assert noisy or sorted(asked) == GAPS
    assert gap in lab.result().x
    assert Optimizer(problem, known=[{"gap": gap, "a": 1}]).result().x.tolist() == [[gap]]
    assert Optimizer(problem, x0=lab.result(), **settings).ask(1)[0]["gap"] in GAPS


def test_a_reading_from_between_two_steps_is_kept_for_a_finer_one(tmp_path):
    lab = Optimizer(coated(None), record=tmp_path / "lab.db")
    lab.add([DESIGN | {"gap": 0.75}], [{"a": 1, "b": 1}])
    with pytest.warns(UserWarning, match="by 0.1 in mm to .* by 0.05"):
        lab = Optimizer(coated(None, gap=Real(0.1, 1, step=0.05)), record=tmp_path / "lab.db")
    assert lab.result().pick()["gap"] == 0.75
    with pytest.raises(ValueError, match="gap = 0.75 is between two steps"):
        minimize(coated(), x0=[DESIGN | {"gap": 0.75}])


def test_they_survive_a_file_and_label_the_plot(tmp_path):
    problem = Problem.named(part, VARIABLES, {"gap": "min", "b": "max"})
    minimize(problem, max_evals=30, seed=1).save(tmp_path / "r.cmboa")
    result = Result.load(tmp_path / "r.cmboa")
    assert result.problem.schema.variables == VARIABLES
    assert result.plot(tmp_path / "front.png").get_xlabel() == "gap [mm]"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Real(0, 1, step=0), "above 0"),
        (lambda: Real(0, 1, step=2), "wider than"),
        (lambda: Real(1, 9, log=True, step=1), "does not go with log"),
        (lambda: Integer(0, 9, step=1.5), "whole"),
        (lambda: coated(depth=Real(1, 2, when={"caot": ["none"]})), "did you mean 'coat'"),
        (lambda: coated(depth=Real(1, 2, when={"coat": ["glass"]})), "must be some of"),
        (lambda: coated(depth=Real(1, 2, when={"gap": [0.1]})), "not a choice"),
        (lambda: coated(coat=Choice(["ceramic", "paint"], when={"finish": "matt"})), "circle"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
