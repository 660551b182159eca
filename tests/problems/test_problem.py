import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from cmboa_deap import Problem, minimize, problems

BOX = [(0, 1), (0, 4)]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bounds": [(0, 1), (3, 2)]}, "x2 are reversed"),
        ({"bounds": [(0, np.inf)]}, "x1 must be finite"),
        ({"bounds": [(None, 1)]}, "x1 must be finite"),
        ({"bounds": [0, 1]}, "pair per variable"),
        ({"bounds": [(0, 1), (0,)]}, "pairs of numbers"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "no whole number"),
        ({"bounds": [(0, 1)] * 100_001}, "limit is 100,000"),
        ({"n_obj": 0}, "n_obj"),
        ({"n_obj": 31}, "limit is 30"),
        ({"n_ineq": 1.5}, "n_ineq"),
        ({"maximize": [True]}, "maximize"),
        ({"maximize": [1, -1]}, "maximize"),
        ({"eq_tolerance": -1}, "eq_tolerance"),
        ({"variable_names": ["a"]}, "must have 2 names"),
        ({"variable_names": ["a", "f1"]}, "'f1' is used 2 times"),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0, 1)}, "3 columns"),
    ],
)
def test_a_bad_description_is_refused_by_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(**{"function": sum, "bounds": BOX, "n_obj": 2} | changes)


@pytest.mark.parametrize(
    "output", [(3, -1), ([3], [-1]), [(3,), -1.0], (np.array([3]), np.float32(-1)), (3, -1, None)]
)
def test_any_container_or_a_bare_number_will_do(output):
    f, g = Problem(lambda x: output, BOX, 1, 1).evaluate([0, 0])
    assert (f.tolist(), g.tolist()) == ([[3]], [[-1]])


@pytest.mark.parametrize("join", [tuple, np.column_stack])
def test_a_vectorised_function_returns_rows_or_a_tuple_of_columns(join):
    problem = Problem(lambda x: join([x[:, 0], x[:, 1] * 2]), BOX, 2, vectorized=True)
    assert problem.evaluate([[1, 2], [0, 3]])[0].tolist() == [[1, 4], [0, 6]]


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (((1, 2, 3), 0), "n_obj=2 values, but got 3"),
        (((1, 2), (0, 0)), "n_ineq=1 values, but got 2"),
        (3, r"must return \(f, g\)"),
        (None, "returned None"),
        ((("a", 2), 0), "as numbers"),
        (((1, 2), [np.True_]), "True or False"),
    ],
)
def test_a_wrong_shape_is_named(output, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(lambda x: output, BOX, 2, 1).evaluate([0, 0])


def test_equalities_have_a_tolerance():
    problem = Problem(lambda x: (0, x[0], x[1] - 2), BOX, 1, 1, 1, eq_tolerance=0.5)
    assert problem.evaluate([[1, 0], [0, 2.25]])[1].tolist() == [[1, 1.5], [0, -0.25]]


@pytest.mark.parametrize("vectorized", [False, True])
def test_scipys_bounds_and_constraints(vectorized):
    constraints = [
        LinearConstraint([[1, 1], [1, -1]], [1, 0], [2, 0]),
        NonlinearConstraint(lambda x: [x[0] * x[1], x[1]], -np.inf, 1),
    ]
    box = Bounds([0, 0], [1, 4])
    problem = Problem(
        lambda x: x, box, 2, vectorized=vectorized, constraints=constraints, eq_tolerance=0
    )
    assert (problem.n_ineq, problem.n_eq, problem.up.tolist()) == (4, 1, [1, 4])
    assert problem.evaluate([0.5, 3])[1].tolist() == [[-2.5, 1.5, 0.5, 2, 2.5]]


def test_pymoo_problems_element_wise_and_vectorised_with_no_download(monkeypatch):
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.problems import get_problem

    class Mine(ElementwiseProblem):
        def _evaluate(self, x, out):
            out.update(F=[x[0], x[1]], G=x[0] - 1, H=x[0] - x[1])

    monkeypatch.setattr(PymooProblem, "pareto_front", lambda *_: pytest.fail("it would download"))
    mine = Mine(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=4, vtype=int)
    problem = problems.from_pymoo(mine, eq_tolerance=0.5)
    assert problem.evaluate([[1, 3]])[1].tolist() == [[0, 1.5]]
    assert problem.integrality.all()

    mw3, x = problems.get("pymoo:MW3"), np.random.default_rng(0).random((3, 15))
    np.testing.assert_array_equal(
        np.hstack(mw3.evaluate(x)), np.hstack(get_problem("mw3").evaluate(x))
    )
    assert mw3.pareto_front() is None
    with pytest.raises(ValueError, match="did you mean 'zdt1'"):
        problems.get("pymoo:zdtt1")


def test_a_problem_from_a_file(tmp_path):
    model = tmp_path / "model.py"
    model.write_text(
        "from cmboa_deap import Problem\n"
        "def make(n=1): return Problem(sum, [(0, 1)] * n, 1)\n"
        "problem = make(2)\n"
    )
    assert problems.get(f"{model}:problem").n_var == 2
    assert problems.get(f"{model}:make", n=3).n_var == 3
    with pytest.raises(ValueError, match="did you mean 'problem'"):
        problems.get(f"{model}:problm")
    model.write_text("\n1 / 0\n")
    with pytest.raises(ValueError, match="line 2: ZeroDivisionError"):
        problems.get(f"{model}:problem")


@pytest.mark.parametrize(
    "g",
    [
        lambda x: [x[0] - 0.9, x[1] > 1],
        lambda x: pd.Series([0.5, True]),
        lambda x: (x[:1], x[1:] > 1),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_bool_among_the_constraints_is_refused(g, vectorized):
    with pytest.raises(ValueError, match="True or False"):
        Problem(lambda x: (x, g(x.T)), BOX, 2, 2, vectorized=vectorized).evaluate([0, 0])


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_vectorised_function_may_return_a_tuple_of_upright_columns(rows):
    x = np.random.default_rng(0).random((rows, 2))
    problem = Problem(lambda x: ((x[:, 1:], x[:, :1]), (x[:, 0], x)), BOX, 2, 3, vectorized=True)
    f, g = problem.evaluate(x)
    assert (f.tolist(), g.tolist()) == (x[:, [1, 0]].tolist(), x[:, [0, 0, 1]].tolist())


def test_named_outputs_are_taken_by_name_and_a_masked_one_has_no_value():
    problem = Problem(lambda x: pd.Series({"b": 2, "a": 1}), BOX, 2, objective_names=["a", "b"])
    assert problem.evaluate([0, 0])[0].tolist() == [[1, 2]]
    masked = Problem(lambda x: np.ma.log(x - 1), BOX, 2).evaluate([0, 2])[0]
    np.testing.assert_array_equal(masked, [[np.nan, 0]])


def test_scipys_constraints_keep_the_order_in_which_they_are_given():
    limits = [LinearConstraint([[1, 0]], ub=5), LinearConstraint([[0, 1]], lb=2)]
    names = ["cost", "strength"]
    problem = Problem(lambda x: x, [(0, 1)] * 2, 2, constraints=limits, constraint_names=names)
    assert problem.evaluate([1, 0.5])[1].tolist() == [[-4, 1.5]]
    assert "violates strength" in minimize(problem, ngen=0).message


@pytest.mark.parametrize(
    "constraint", [NonlinearConstraint(lambda x: x, [0.25], [0.5]), Bounds(0.25, 0.5)]
)
def test_one_pair_of_limits_serves_every_value_as_in_scipy(constraint):
    problem = Problem(lambda x: x, BOX, 2, constraints=constraint)
    assert problem.evaluate([1, 2])[1].tolist() == [[-0.75, 0.5, -1.75, 1.5]]


@pytest.mark.parametrize("vtype", [np.int64, np.uint8, np.bool_, np.integer])
def test_pymoos_whole_types_and_its_own_runner(vtype):
    from pymoo.core.problem import ElementwiseProblem

    class Mine(ElementwiseProblem):
        def _evaluate(self, x, out):
            assert x.dtype.kind in "iub"
            out["F"] = x.sum()

    def runner(function, designs):
        sizes.append(len(designs))
        return list(map(function, designs))

    sizes = []
    mine = Mine(n_var=20, xl=0, xu=1, vtype=vtype, elementwise_runner=runner)
    assert minimize(problems.from_pymoo(mine), ngen=0, pop_size=30, seed=1).success
    assert sizes == [30]


class Tracked:
    """As a PyTorch tensor that tracks gradients behaves."""

    def __init__(self, values):
        self.values = values

    def __array__(self, *arguments, **options):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad")

    def detach(self):
        return np.array(self.values)

    def size(self):
        return np.shape(self.values)

    def tolist(self):
        return self.values


def test_tensors_are_read():
    plain = Problem(lambda x: (Tracked([1.0, 2.0]), [Tracked([3.0])]), [(0, 1)], 2, 1)
    named = Problem.named(lambda design: {"mass": Tracked([4.0])}, {"t": (0, 1)}, {"mass": "min"})
    assert np.hstack(plain.evaluate([0.5])).tolist() == [[1, 2, 3]]
    assert named.evaluate([0.5])[0].tolist() == [[4]]


def test_a_subclass_may_set_its_sizes_before_it_is_initialised():
    class Cube(Problem):
        def __init__(self):
            self.n_var = 3
            self.up = 2
            super().__init__(None, [(0, self.up)] * self.n_var, n_obj=2)

    assert Cube().up.tolist() == [2, 2, 2]
