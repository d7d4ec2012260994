import copy
import dataclasses
import pickle

import pytest

import facewalk as fw

MODEL = "maximize x*y\nsubject to\nx + y <= 2\nx, y >= 0\n"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "a.model").write_text(MODEL)
    return path


def test_a_result_is_frozen_data_whose_copies_keep_its_methods(path):
    result, x = fw.read(path).solve(), fw.variables("x")
    assert repr(result).startswith("Result(status='optimal', sense='maximize', objective=1.0,")
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), dataclasses.replace(result)):
        assert type(again) is fw.Result and again == result and again.value(2 * x) == 2
    for name in ("status", "anything"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, "limit")


@pytest.mark.parametrize(
    "solve",
    [
        lambda name: fw.read(name).solve(),
        lambda name: pickle.loads(pickle.dumps(fw.read(name).solve())),
        lambda name: fw.read(name).region.minimize([1, 1]),
        lambda name: fw.Polyhedron.from_file(name).minimize(lambda x: x[0]),
    ],
)
def test_a_report_never_replaces_the_file_that_was_read(path, solve, monkeypatch):
    result = solve("a.model")
    (other := path.parent / "other").mkdir()
    monkeypatch.chdir(other)
    (other / "link.html").symlink_to(path)
    for name in (path, "../a.model", "link.html"):
        with pytest.raises(fw.ModelError, match="would overwrite the input file"):
            result.write_report(name)
    result.write_report("a.model")
    assert path.read_text() == MODEL and (other / "a.model").read_text().startswith("<!DOCTYPE html>")
