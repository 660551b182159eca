import pytest

from cmboa_deap.experiments import Study
from tests.helpers import ROOT

CLEAN = """problems = ["osy", {name = "ctp2", n_var = 4}]
runs = 2
generations = 3
[algorithms."Größe"]
preset = "paper"
migrate_disturb = {omega = 0.4}
select = {operator = "deap.tools:selTournament", tournsize = 3}
mutate = {operator = "deap.tools:mutPolynomialBounded", eta = 5, indpb = 0.1}
recombine_nearest_feasible = "off"
"""


def load(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Study.load(tmp_path / "s.toml")


def identity(study):
    return study.seeds, {pair: job.identity() for pair, job in study._jobs.items()}


def shouted(text):
    for word in (
        "problems",
        "osy",
        "name",
        "ctp2",
        "n_var",
        "paper",
        "omega",
        "operator",
        "select",
        "off",
    ):
        text = text.replace(word, word.upper())
    return text


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        shouted(CLEAN),
        CLEAN.replace("runs = 2", "\u202fruns\xa0=\xa02\u200b"),
    ],
)
def test_a_file_as_people_save_it_is_the_same_study(tmp_path, content):
    assert identity(load(tmp_path, content)) == identity(load(tmp_path, CLEAN))


def test_overrides_reach_the_toolbox(tmp_path):
    job = load(tmp_path, CLEAN)._jobs["ctp2, n_var=4", "Größe"]
    toolbox = job.toolbox(job.problem)
    assert toolbox.migrate_disturb.keywords == {"omega": 0.4}
    assert toolbox.mutate.keywords == {"eta": 5, "indpb": 0.1, "low": [0] * 4, "up": [1] * 4}
    assert not hasattr(toolbox, "recombine_nearest_feasible")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("runs", "rusn", "'rusn'; did you mean 'runs'"),
        ("osy", "ozy", "did you mean 'osy'"),
        ("omega", "omga", "did you mean 'omega'"),
        ("0.4", '"big"', "omega must be"),
        ('"off"', '"migrate_orignal"', "did you mean 'migrate_original'"),
        ('"off"', '"select_by_order"\nupdate_archives = "off"', "no update_archives"),
        ("{omega = 0.4}", '"update_archives"', "does not fit the slot"),
        (", tournsize = 3", "", "tournsize"),
        ("selTournament", "selTournement", "did you mean 'selTournament'"),
        ("runs = 2", "runs = 2\nRUNS = 3", "twice"),
        ("runs = 2", "seeds = [1, 1]", "repeat"),
        ('"osy"', '"mv*"', "did you mean 'mw\\*'"),
        ("runs = 2", "reference_point = [1, 1, 1]", "3 values, for 2 objectives"),
        ("runs = 2", 'ablate = "paper"', "without algorithms"),
        ("runs = 2", "grid.pop_size = [8, 9]", "grid: the key 'preset' is missing"),
        ('preset = "paper"', 'saved = "a.tsv"', "does not go with saved"),
        ('preset = "paper"', 'preset = "paper"\npymoo = "NSGA2"', "both preset and pymoo"),
        ("runs = 2", "runs = ", "line 2.*: runs ="),
        ('"paper"', "\u201cpaper\u201d", "quotes must be straight"),
    ],
)
def test_mistakes_are_refused_with_the_nearest_name(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=f"s.toml.*{cause}"):
        load(tmp_path, CLEAN.replace(old, new))


def test_a_suite_stands_for_its_problems_in_order():
    study = Study(["CF*", "mw1*,n_var=15"], "paper")
    sized = [f"mw{number}, n_var=15" for number in (1, 10, 11, 12, 13, 14)]
    assert list(study.problems) == [*(f"cf{number}" for number in range(1, 11)), *sized]
    assert study.problems["mw14, n_var=15"].n_var == 15


def test_a_subclass_is_made_by_its_own_init(tmp_path):
    class Mine(Study):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.n_seeds = len(self.seeds)

    load(tmp_path, CLEAN)
    assert Mine.load(tmp_path / "s.toml").n_seeds == 2


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    with pytest.raises(ValueError, match="line 4 is not UTF-8"):
        load(tmp_path, CLEAN.encode("cp1252"))


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/studies/*.toml")), ids=lambda p: p.name)
def test_the_algorithms_of_the_example_studies_run(path):
    study = Study.load(path)
    first_problem = next(iter(study.problems.values()))
    for job in study._jobs.values():
        if job.problem is first_problem:
            job.sizes = {"max_evals": 120} | ({"pop_size": 8} if "pop_size" in job.sizes else {})
            assert job.run(1).n_evals == 120
