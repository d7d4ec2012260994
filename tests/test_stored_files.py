"""Files that earlier versions wrote still open whole. The samples in ``stored`` never change."""

import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import facewalk as fw

STORED = Path(__file__).parent / "stored"
# On the row `stock`, x = 8 - 2y and the objective is -8y² + 51y - 63, which rises beyond the vertex (2, 3).
PLAN_OPTIMUM = 18


def test_a_model():
    result = fw.read(STORED / "plan.model").solve()
    assert (result.exact.objective, result.exact.x) == (PLAN_OPTIMUM, {"x": 2, "y": 3})


def test_a_model_is_written_with_its_version_and_a_later_one_is_refused(tmp_path):
    fw.read(STORED / "plan.model").write(path := tmp_path / "plan.model")
    assert fw.read(path).solve().objective == PLAN_OPTIMUM
    path.write_text(path.read_text().replace("version 1", "version 2"))
    with pytest.raises(fw.ModelError, match="has version 2"):
        fw.read(path)


def test_a_certificate_of_version_1():
    verified = fw.verify(fw.read(STORED / "plan.model"), STORED / "plan.v1.certificate")
    assert (verified.status, verified.objective) == ("optimal", PLAN_OPTIMUM)
    assert verified.gap <= Fraction(1, 10**6)


@pytest.mark.parametrize(("name", "method"), [("boxes", "search"), ("faces", "faces")])
def test_a_checkpoint_of_version_1(name, method, tmp_path):
    state = shutil.copy(STORED / f"{name}.v1.checkpoint", tmp_path)
    resumed = fw.read(STORED / f"{name}.model").solve(method=method, checkpoint=state)
    whole = fw.read(STORED / f"{name}.model").solve(method=method)
    assert (resumed.status, resumed.warnings) == ("optimal", []) and resumed.nodes < whole.nodes
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6)


@pytest.mark.parametrize(
    "name",
    ["confined-boxes", "relaxation", "quadratic-relaxation", "semidefinite", "confined-faces", "quadratic-faces"],
)
def test_every_other_kind_of_tree_of_version_1_resumes_with_its_open_nodes(name, tmp_path):
    """There would be a warning if no search took up the nodes. The face method counts none for a quadratic."""
    state, method = shutil.copy(STORED / f"{name}.v1.checkpoint", tmp_path), "faces" if "faces" in name else "search"
    resumed = fw.read(STORED / f"{name}.model").solve(method=method, checkpoint=state)
    whole = fw.read(STORED / f"{name}.model").solve(method=method)
    assert (resumed.status, resumed.warnings) == ("optimal", []) and resumed.nodes < max(whole.nodes, 1)
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6)
