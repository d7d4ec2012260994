"""Imports go downwards, as docs/architecture.md says."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "src" / "facewalk"
LAYERS = [
    ["base"],
    ["kernels"],
    ["geometry"],
    ["model"],
    ["solver"],
    ["formats", "report", "proof"],
    ["cli", "interfaces"],
]
HEIGHT = {folder: height for height, folders in enumerate(LAYERS) for folder in folders}
# The methods of these classes are the public way in, and load what lies above them when they are called.
CONVENIENCES = {"geometry/polyhedron.py", "model/problem.py", "model/result.py"}


def imports(node, lazy=False):
    """Each module of the package that is imported, and whether that happens only in a function or for typing."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            for alias in child.names:
                name = alias.name if isinstance(child, ast.Import) else f"{child.module}.{alias.name}"
                parts = name.removeprefix("cython.cimports.").split(".")
                if parts[0] == "facewalk" and parts[1:] and parts[1] in HEIGHT:
                    yield parts[1:], lazy
        elif not (isinstance(child, ast.If) and "TYPE_CHECKING" in ast.unparse(child.test)):
            yield from imports(child, lazy or isinstance(child, ast.FunctionDef))


def all_imports():
    for path in sorted(PACKAGE.glob("*/**/*.py")):
        name = path.relative_to(PACKAGE).as_posix()
        for target, lazy in imports(ast.parse(path.read_text(encoding="utf-8"))):
            yield name, target, lazy


def test_every_folder_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(HEIGHT)


def test_no_import_goes_upwards():
    upwards = [
        f"{name} imports {'.'.join(target)}"
        for name, target, lazy in all_imports()
        if HEIGHT[target[0]] > HEIGHT[name.split("/")[0]] and not (lazy and name in CONVENIENCES)
    ]
    assert upwards == []


def test_the_checker_imports_no_solver_and_no_kernel():
    used = {".".join(target[:2]) for name, target, _ in all_imports() if name.startswith("proof/")}
    assert {name for name in used if name.split(".")[0] not in ("base", "model", "proof")} == {"geometry.system"}
