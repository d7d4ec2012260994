"""What programs may rely on. These lists only ever grow."""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import facewalk as fw

MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parent.parent / "docs").glob("*.md"))
FUNCTIONS = "abs atan cos exp log log10 max min minimize pi read scipy_method sin sqrt tan tanh variables vector verify"
MEMBERS = {
    "CertificateError": "",
    "Constraint": "name named",
    # NumPy calls these methods for its functions of the same names.
    "Expression": "arctan conjugate cos exp fabs log log10 sin sqrt tan tanh",
    "Maximize": "",
    "Minimize": "",
    "ModelError": "",
    "Optimum": "dimension exact kind lines objective ranges rays vertices x",
    "Polyhedron": "adjacency dimension edges equalities f_vector faces floats from_file from_vertices incidences "
    "inequalities is_bounded is_empty lines maximize minimize parametric ray_incidences rays variables vertices",
    "Problem": "constraints objective region solve stationary_points variables write",
    "Progress": "bound gap nodes objective seconds x",
    "Result": "active bound certificate conflict exact gap message method multiplier_note multipliers nodes objective "
    "optima ray relaxed_by seconds sense status value warnings write_report x",
    "StationaryPoint": "active exact face_dimension flat kind ranges value x",
    "Verified": "bound gap objective ray status x",
}
SIGNATURES = {
    "Polyhedron": "(A=None, b=None, *, A_eq=None, b_eq=None, bounds=None, variables=None)",
    "Polyhedron.from_vertices": "(vertices, *, rays=None, lines=None, variables=None)",
    "Polyhedron.from_file": "(path)",
    "Polyhedron.faces": "(self, dimension)",
    "Polyhedron.minimize": "(self, objective, **options)",
    "Polyhedron.maximize": "(self, objective, **options)",
    "Problem": "(objective, constraints=(), variables=None)",
    "Problem.solve": "(self, *, time_limit=None, gap=1e-06, method='auto', feasibility_tol=1e-09, "
    "memory_limit=None, callback=None, certificate=False, all_optima=False, workers=1, "
    "scheduler=None, checkpoint=None)",
    "Problem.stationary_points": "(self, time_limit=None)",
    "Problem.write": "(self, path)",
    "Result.value": "(self, expression)",
    "Result.write_report": "(self, path)",
    "minimize": "(fun, x0=None, args=(), method=None, jac=None, hess=None, hessp=None, bounds=None, "
    "constraints=(), tol=None, callback=None, options=None, **more)",
    "read": "(path)",
    "variables": "(names)",
    "vector": "(name, size)",
    "verify": "(problem, certificate)",
}
OPTIONS = {
    "solve": "all certificate checkpoint explain feasibility-tol gap json memory-limit method report scheduler "
    "time-limit workers",
    "vertices": "count time-limit",
    "facets": "time-limit",
    "faces": "count dim time-limit",
    "verify": "",
    "convert": "",
}
MEMBERS["Verified"] += " warnings"
SIGNATURES["verify"] = "(problem, certificate, *, gap=None)"
OPTIONS["verify"] += " gap"
MEMBERS["Result"] += " steps"
FUNCTIONS += " acos asin erf"
MEMBERS["Expression"] += " arccos arcsin erf"
MEMBERS["Step"] = "count depth kind name seconds"
OPTIONS["solve"] += " verbose"
JSON_KEYS = (
    "status sense objective bound gap x exact ray conflict relaxed_by active multipliers multiplier_note method nodes "
    "seconds message warnings"
)
JSON_KEYS += " steps"


def printed(*words, text=None):
    return subprocess.run([sys.executable, "-m", "facewalk", *words], input=text, capture_output=True, text=True).stdout


def test_the_exported_names():
    assert set(dir(fw)) == {"__version__", *FUNCTIONS.split(), *MEMBERS}
    assert [name for name in [*FUNCTIONS.split(), *MEMBERS] if not re.search(rf"\b{name}\b", MANUAL)] == []


@pytest.mark.parametrize("name", MEMBERS)
def test_a_class_has_the_members_that_the_manual_describes(name):
    kind = getattr(fw, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    public = {member for member in [*dir(kind), *fields] if member[0] != "_" and not hasattr(ValueError, member)}
    assert public == set(MEMBERS[name].split())
    assert name == "Expression" or [member for member in public if not re.search(rf"[`.]{member}\b", MANUAL)] == []


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_arguments_and_their_defaults(name):
    signature = inspect.signature(attrgetter(name)(fw))
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


@pytest.mark.parametrize("command", OPTIONS)
def test_the_options_of_a_command(command):
    listed = set(re.findall(r"^  (?:-h, )?--([\w-]+)", printed(command, "--help"), re.MULTILINE))
    assert listed == {"help", *OPTIONS[command].split()}
    assert [option for option in OPTIONS[command].split() if f"--{option}" not in MANUAL] == []


def test_the_keys_of_the_json():
    assert set(json.loads(printed("solve", "-", "--json", text="min x; x >= 1"))) == set(JSON_KEYS.split())
    (optimum,) = json.loads(printed("solve", "-", "--json", "--all", text="min x; x >= 1"))["optima"]
    assert set(optimum) == set(MEMBERS["Optimum"].split())
