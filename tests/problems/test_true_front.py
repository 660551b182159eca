import io

import numpy as np
import pytest
from scipy.io import savemat

import cmboa_deap as cmboa
from cmboa_deap.problems.front_files import read_front
from tests.helpers import slope_problem

FRONT = [[0.25, 1.5], [1.0, -0.002]]


def read(tmp_path, content, name="front.pf"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_front(path, ["mass", "sag"]).tolist()


def saved(save, content):
    file = io.BytesIO()
    save(file, content)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "0.25 1.5 \n1.0 -2.0E-3 \n",
        "0.25\t1.5\t\r\n1\t-0.002\t\r\n\r\n",
        "   2.5000000e-01   1.5D+00\n   1   \u22122e-3",
        "0.25,1.5\n1,-0.002",
        "0.25, 1.5,\n1, -0.002,",
        "sep=;\n0,25;1,5\n1;-0,002\n;\n",
        "0,25\t1,5\n1\t-0,002",
        '"0,25","1,5"\n"1","-0,002"',
        "# a remark\n% another\n0.25 1.5\n1 -0.002",
        "first objective\tsecond one\n0.25\t1.5\n1\t-0.002",
        ",Sag,x,mass\n0,1.5,steel,0.25\n1,-0.002,oak,1",
        "0.25 1.5\n1 -0.002".encode("utf-16"),
    ],
)
def test_a_front_is_read_as_tools_and_people_save_it(tmp_path, content):
    assert read(tmp_path, content) == FRONT


def test_matrices_of_numpy_and_matlab_are_read(tmp_path):
    assert read(tmp_path, saved(np.save, FRONT), "front.npy") == FRONT
    assert read(tmp_path, saved(savemat, {"objs": FRONT}), "front.mat") == FRONT
    with pytest.raises(ValueError, match="writematrix"):
        read(tmp_path, saved(savemat, {"result": {"objs": FRONT}}), "front.mat")
    with pytest.raises(ValueError, match="front.npy: it cannot be read"):
        read(tmp_path, b"half", "front.npy")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 2\n3\n", "line 2 has 1 value, and needs 2"),
        ("1 2 3\n", "line 1 has 3 values, and needs 2"),
        ("1 2\n\n3 nan\n", "line 3 has 'nan'"),
        ("1 2\n3 4x\n", "line 2 has '4x'"),
        ("1 2\n#DIV/0! 1\n", "line 2 has '#DIV/0!'"),
        ("1,,2\n", "line 1 has 3 values"),
        ("1,000.5\t2\n", "line 1 has '1,000.5'"),
        ("Segmentation fault\n", "line 1 holds neither numbers nor the headings mass, sag"),
        (b"PK\x03\x04\x00\x00\x01\x02\x03\x04\x05\x06", "it is not text"),
    ],
)
def test_a_malformed_front_is_refused_by_its_line(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"front.pf: {cause}"):
        read(tmp_path, content)


def test_a_guess_is_said_aloud(tmp_path):
    with pytest.warns(UserWarning, match="1,500 is read as a decimal comma"):
        assert read(tmp_path, "1,500;2") == [[1.5, 2]]
    with pytest.warns(UserWarning, match="pandas writes such headings"):
        assert read(tmp_path, "0,1\n0.5,0.5") == [[0, 1], [0.5, 0.5]]


def test_a_problem_reads_its_front_at_once_and_leaves_out_dominated_rows(tmp_path):
    path = tmp_path / "duct.pf"
    with pytest.raises(ValueError, match="pareto_front: there is no file .*duct.pf"):
        slope_problem(pareto_front=str(path))
    path.write_text("")
    with pytest.raises(ValueError, match="has no rows"):
        slope_problem(pareto_front=path)
    path.write_text("sag mass\n1 0\n0 1\n2 2\n")
    objectives = {"mass": "min", "sag": "max"}
    named = cmboa.Problem.named(None, {"x": (0, 1)}, objectives, pareto_front=path)
    path.unlink()
    assert named.pareto_front().tolist() == [[0, 1], [2, 2]]
    rows = [(0, 1), (np.nan, np.nan), (1, 0), (5, 5)]
    for given in rows, lambda: rows:
        assert slope_problem(pareto_front=given).pareto_front().tolist() == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match=r"rows of 2 objectives, not the shape \(2, 4\)"):
        slope_problem(pareto_front=np.transpose(rows))


def test_a_lone_point_does_not_scale_a_result():
    options = {"ngen": 3, "pop_size": 10, "seed": 1}
    with_point = cmboa.minimize(slope_problem(pareto_front=[(1, 1)]), **options)
    assert with_point.hypervolume() == cmboa.minimize(slope_problem(), **options).hypervolume()
