"""The three phases of the face method, written out as a teacher would. Long lists are cut short and counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from flint import fmpq

from facewalk.analysis.parametric import ParametricForm
from facewalk.analysis.stationary.points import Stationary, Surd
from facewalk.analysis.stationary.working import MOST_FACES, Working, work_through
from facewalk.base.bitsets import members
from facewalk.base.budget import Budget
from facewalk.base.numbers import dot, nearest
from facewalk.methods.faces.linear import directions
from facewalk.model.printing import expression_text, float_text
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.model.result import Outcome
from facewalk.model.settings import Settings
from facewalk.polyhedra.lattice import Face
from facewalk.polyhedra.parametric import parametrise

_MOST_LINES = 20
_MOST_ITEMS = 12
_LONGEST = 400
_SECONDS = 20.0


def explain(problem: Model, result: Outcome, settings: Settings, budget: Budget) -> str:
    if result.conflict is not None:
        rows = _table([[row] for row in result.conflict])
        return "\n".join(["Phase 1. The region is empty: these rows can't all hold", *rows])
    page = _Page(problem, work_through(problem, settings, Budget(min(budget.remaining, _SECONDS))))
    sections = [page.region(), page.parametric_form(), page.candidates(), page.comparison(result)]
    return "\n\n".join("\n".join(section) for section in sections)


class _Page:
    def __init__(self, problem: Model, working: Working) -> None:
        self.problem, self.working, self.skeleton = problem, working, working.skeleton
        self.sign = problem.sign

    def region(self) -> list[str]:
        skeleton, system = self.skeleton, self.skeleton.system
        columns = [*self.problem.variables, *(f"s{i + 1}" for i in range(len(system.rows)))]
        kind = "unbounded" if skeleton.rays or skeleton.lines else "bounded"
        lines = [f"Phase 1. The region has dimension {skeleton.dimension} and is {kind}"]
        lines += _table(
            [[f"s{i + 1}", f"is the slack of {self._row(system.size + i)}"] for i in range(len(system.rows))]
        )
        if skeleton.lines:
            lines += ["", "  It contains lines, so it has no vertex. The vertices below are those of a section."]
            lines += _table([[f"l{k + 1}", _point(line)] for k, line in enumerate(skeleton.lines)])
        lines += [
            "",
            f"  Vertices ({len(skeleton.vertices)}) in the order found, as {_listing(columns[: system.size])}.",
        ]
        lines.append(f"  A partition marks {_listing(columns)}: 1 basic, 0 at its lower bound, 2 at its upper.")
        found = zip(skeleton.partitions, skeleton.vertices, strict=True)
        lines += _table([[f"v{k + 1}", _clip(partition), _point(v)] for k, (partition, v) in enumerate(found)])
        if skeleton.rays:
            lines += ["", f"  Extreme rays ({len(skeleton.rays)})"]
            lines += _table([[f"w{k + 1}", _point(ray)] for k, ray in enumerate(skeleton.rays)])
        edges = [f"v{a + 1} v{b + 1}" for a, b in skeleton.edges]
        edges += [f"v{v + 1} w{w + 1}" for v, w in skeleton.unbounded_edges]
        if edges:
            lines += ["", f"  Edges ({len(edges)})", "    " + _listing(edges, 2 * _MOST_ITEMS)]
        return lines + self._faces()

    def parametric_form(self) -> list[str]:
        count = len(self.skeleton.vertices) + len(self.skeleton.rays) + len(self.skeleton.lines)
        lines = ["Phase 2. The parametric form"]
        if count > _MOST_LINES:
            return [*lines, f"  x = Σ λi vi + Σ μj wj with λ, μ >= 0 and Σ λi = 1 has {count} parameters."]
        skeleton = self.skeleton
        form = ParametricForm(
            parametrise(skeleton, range(len(skeleton.vertices)), range(len(skeleton.rays))), self.problem.variables
        )
        objective = expression_text(form.objective(self.problem.objective), _LONGEST)
        return [*lines, *_table([[_clip(line)] for line in str(form).splitlines()]), f"    f = {objective}"]

    def candidates(self) -> list[str]:
        objective, skeleton = self.working.objective, self.skeleton
        lines = ["Phase 3. The candidates", "  f at the vertices"]
        values = zip(skeleton.vertices, self._vertex_values(), strict=True)
        lines += _table([[f"v{k + 1}", _point(v), _number(value)] for k, (v, value) in enumerate(values)])
        lines.append("")
        if isinstance(objective, Ratio):
            lines.append("  A ratio of linear functions is monotone between its poles, so no other point is needed.")
            return lines + _table([[name, self._ratio_along(objective, w)] for name, w in self._directions()])
        if isinstance(objective, Quadratic) and not objective.products:
            lines.append("  f is linear, so these are the coefficients of λ, and no other point is needed.")
            slopes = [(name, self.sign * dot(objective.linear, w)) for name, w in self._directions()]
            return lines + _table([[name, f"f changes by {_number(slope)} for each step"] for name, slope in slopes])
        if self.working.faces is None:
            return [*lines, f"  There are more than {MOST_FACES} faces, so their stationary points are not listed."]
        found = sorted(self.working.stationary, key=lambda point: -point.face.dimension)
        busy = Counter(face.dimension for face in {point.face for point in found})
        idle = Counter(face.dimension for face in self.working.faces) - busy
        lines.append("  Stationary points inside each face")
        lines += _table([[self._name(point.face), self._describe(point)] for point in found])
        quiet = [self._count(k, idle[k], bool(busy[k])) for k in sorted(idle, reverse=True)]
        return lines + [f"    none in {', '.join(quiet)}"] * bool(quiet)

    def comparison(self, result: Outcome) -> list[str]:
        vertices = zip(self.skeleton.vertices, self._vertex_values(), strict=True)
        rows = [(value, f"vertex v{k + 1}", _point(v)) for k, (v, value) in enumerate(vertices) if value is not None]
        for point in self.working.stationary:
            if point.value is not None:
                rows.append((self.sign * point.value, self._name(point.face), _point(point.x) if point.x else "all"))
        rows.sort(key=lambda row: self.sign * _as_float(row[0]))
        lines = ["Comparison, best first", *_table([[_number(value), place, x] for value, place, x in rows], 10)]
        if result.status != "optimal":
            return [*lines, f"  That doesn't settle it: {result.message}."]
        word = "minimum" if self.sign > 0 else "maximum"
        if not rows or _number(_as_float(rows[0][0])) != _number(result.objective):
            own = [a for name, a in (result.x or {}).items() if name not in self.problem.derived]
            value, place = _number(result.objective), _point(own)
            return [*lines, f"  No candidate is best: f is {value} at {place}, within the gap of any {word}."]
        if self.skeleton.rays or self.skeleton.lines:
            lines.append("  The region is unbounded, and f was proved to do no better at infinity, within the gap.")
        return [*lines, f"  So the {word} is {_number(result.objective)}."]

    def _faces(self) -> list[str]:
        if self.working.faces is None:
            return ["", f"  There are more than {MOST_FACES} faces."]
        lines = []
        for dimension in range(2, self.skeleton.dimension):
            faces = [face for face in self.working.faces if face.dimension == dimension]
            lines += ["", f"  Faces of dimension {dimension} ({len(faces)}), and what is tight on them"] * bool(faces)
            lines += _table([[_generators(face), self._tight(face)] for face in faces], _MOST_ITEMS)
        return lines

    def _row(self, column: int) -> str:
        limits = self.skeleton.system.limits
        sides = [side for side in (2 * column, 2 * column + 1) if limits[side] is not None]
        return _clip(" and ".join(dict.fromkeys(map(self._label, sides))), 100) or "a row that is implied"

    def _label(self, side: int) -> str:
        return self.problem.label(side) if side < len(self.problem.system.limits) else "the domain of f"

    def _tight(self, face: Face) -> str:
        sides = [side for side in members(face.sides) if side >> 1 not in self.skeleton.system.equalities]
        return _clip("; ".join(dict.fromkeys(map(self._label, sides))), 100)

    def _vertex_values(self) -> list[fmpq | float | None]:
        points = self.working.at_vertices
        return [p and self.sign * (p.value if isinstance(p.value, fmpq) else float(p.value)) for p in points]

    def _directions(self) -> Iterable[tuple[str, Sequence[fmpq]]]:
        rays, lines = (range(1, len(vectors) + 1) for vectors in (self.skeleton.rays, self.skeleton.lines))
        names = [*(f"w{k}" for k in rays), *(f"l{k}" for k in lines), *(f"-l{k}" for k in lines)]
        return zip((f"along {name}" for name in names), directions(self.skeleton), strict=True)

    def _ratio_along(self, ratio: Ratio, ray: Sequence[fmpq]) -> str:
        top, bottom = self.sign * dot(ratio.numerator.linear, ray), dot(ratio.denominator.linear, ray)
        if bottom:
            return f"f tends to {_number(top / bottom)}"
        return "f changes without limit" if top else "f is constant"

    def _name(self, face: Face) -> str:
        if face.dimension == self.skeleton.dimension:
            return "the interior"
        return f"{'edge' if face.dimension == 1 else 'face'} {_generators(face)}"

    def _count(self, dimension: int, count: int, others: bool) -> str:
        if dimension == self.skeleton.dimension:
            return "the interior"
        noun = "edge" if dimension == 1 else "face"
        return f"the {'other ' * others}{f'{count} {noun}s' if count > 1 else noun}" + (
            f" of dimension {dimension}" * (dimension > 1)
        )

    def _describe(self, point: Stationary) -> str:
        value = _number(None if point.value is None else self.sign * point.value)
        if point.kind == "boundary":
            return "none found, though a thin part next to its boundary is unresolved"
        if point.kind == "unresolved":
            spread = zip(self.problem.variables, point.spread, strict=True)
            return "unresolved within " + _listing(
                [f"{low:.4g} <= {name} <= {high:.4g}" for name, (low, high) in spread]
            )
        if not point.x:
            return f"f = {value} throughout"
        note = {"flat": ", one of a whole set", "possible": ", possibly: a kink or a degenerate point"}
        where = f", where {self._surd(point.surd)}" if point.surd else note.get(point.kind, "")
        return f"f = {value} at {_point(point.x)}{where}"

    def _surd(self, surd: Surd) -> str:
        size = abs(surd.factor)
        root = f"{size.p if size.p != 1 else ''}√{surd.radicand}{f'/{size.q}' if size.q != 1 else ''}"
        sign = "-" if surd.factor < 0 else "+"
        text = f"{surd.rational} {sign} {root}" if surd.rational else sign.strip("+") + root
        return f"{self.problem.variables[surd.variable]} = {text}"


def _generators(face: Face) -> str:
    names = [*(f"v{k + 1}" for k in face.vertices), *(f"w{k + 1}" for k in face.rays)]
    return " ".join(names[:8]) + " ..." * (len(names) > 8)


def _number(value: fmpq | float | None) -> str:
    if value is None:
        return "undefined"
    if isinstance(value, fmpq) and value.height_bits() <= 20:
        return str(value)
    return float_text(float(f"{_as_float(value):.7g}") + 0.0)


def _as_float(value: fmpq | float) -> float:
    return nearest(value) if isinstance(value, fmpq) else value


def _point(x: Sequence[fmpq | float]) -> str:
    return f"({_listing([_number(a) for a in x[: _MOST_ITEMS + 1]], total=len(x))})"


def _listing(items: Sequence[str], most: int = _MOST_ITEMS, total: int = 0) -> str:
    more = (total or len(items)) - most
    return ", ".join(items[:most]) + (f", and {more} more" if more > 0 else "")


def _clip(text: str, most: int = _LONGEST) -> str:
    return text if len(text) <= most else text[: most - 4] + " ..."


def _table(rows: Sequence[Sequence[str]], most: int = _MOST_LINES) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows[:most], strict=True)]
    lines = ["    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows[:most]]
    return lines + [f"    ... and {len(rows) - most} more"] * (len(rows) > most)
