"""The shape of the import graph, lazy imports, those for types and Cython's included."""

import ast
import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src"
_CIMPORT = re.compile(r"^(?:from ([\w.]+) cimport|cimport ([\w.]+))", re.MULTILINE)


def imported(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".pxd":
        yield from map("".join, _CIMPORT.findall(text))
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def import_graph():
    """A module and its .pxd file are one."""
    paths = [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pxd")]
    modules = {
        path: ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__") for path in paths
    }
    graph = {module: set() for module in modules.values()}
    for path, module in modules.items():
        for name in imported(path):
            name = name.removeprefix("cython.cimports.")
            graph[module] |= {name} if name in graph else graph.keys() & {name.rpartition(".")[0]}
    return graph


def reachable(graph, start):
    seen, stack = set(), [start]
    while stack:
        new = graph[stack.pop()] - seen
        seen |= new
        stack += new
    return seen


def test_no_circle_has_more_than_four_modules():
    graph = import_graph()
    assert "facewalk.model.array" in graph["facewalk.model.expression"]  # That import is inside a function.
    reach = {module: reachable(graph, module) for module in graph}
    circles = {tuple(sorted(other for other in reach[module] if module in reach[other])) for module in graph}
    assert [circle for circle in circles if len(circle) > 4] == []


def test_the_layers_hold_for_the_imports_that_only_cython_sees():
    graph = import_graph()
    assert "facewalk.kernels.intervals.interval" in graph["facewalk.kernels.intervals.tape"]
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"][
        "contracts"
    ]
    (layers,) = (contract["layers"] for contract in contracts if contract["type"] == "layers")
    depth = {name: k for k, layer in enumerate(layers) for name in layer.split(" | ")}
    folder = {module: module.split(".")[1] for module in graph if module != "facewalk"}
    pairs = {(folder[module], folder[other]) for module in folder for other in graph[module]}
    assert [(above, below) for above, below in pairs if above != below and depth[above] >= depth[below]] == []
