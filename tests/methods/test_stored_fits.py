"""Stored trees of the Taylor models and of the variable projection still resume."""

import shutil
from pathlib import Path

import pytest

import facewalk as fw

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("name", ["taylor-models", "projection"])
def test_a_checkpoint_resumes_with_its_open_nodes(name, tmp_path):
    state = shutil.copy(STORED / f"{name}.v1.checkpoint", tmp_path)
    resumed, whole = (fw.read(STORED / f"{name}.model").solve(checkpoint=path) for path in (state, None))
    assert (resumed.status, resumed.warnings) == ("optimal", []) and resumed.nodes > 0
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6, abs=1e-6)
