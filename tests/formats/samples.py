"""One problem in three formats, and a way to read text as a file."""

import facewalk as fw

LP = r"""\ A plant
Maximize
 profit: 3 chairs + 2.5 tables - stock + 7 + [ - 2 chairs ^2 + chairs * tables ] / 2
Subject To
 wood: chairs + 2 tables <= 14.5
 band: -1 <= chairs - stock <= 3
Bounds
 tables <= 4
 stock free
End
"""
MPS = """NAME          PLANT
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 G  band
COLUMNS
    chairs    profit    3              wood      1
    chairs    band      1
    tables    profit    2.5            wood      2
    stock     profit    -1             band      -1
RHS
    rhs       wood      14.5           band      -1
    rhs       profit    -7
RANGES
    rng       band      4
BOUNDS
 UP bnd       tables    4
 FR bnd       stock
QUADOBJ
    chairs    chairs    -2
    chairs    tables    0.5
ENDATA
"""
MODEL = """maximize 3 chairs + 2.5 tables - stock + 7 - chairs^2 + 0.5 chairs*tables
subject to
  wood: chairs + 2 tables <= 14.5
  band: -1 <= chairs - stock <= 3
  chairs >= 0
  0 <= tables <= 4
"""
SAMPLES = {"a.lp": LP, "a.mps": MPS, "a.model": MODEL}


def read(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return fw.read(path)


def view(problem):
    """The sense, the objective's nonzero terms and the rows, of a linear or quadratic program."""
    terms = {monomial: a for monomial, a in problem.objective.expression._terms.items() if a}
    return problem._model.sense, terms, [repr(row) for row in problem.constraints]
