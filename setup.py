"""Compile every module in ``facewalk.kernels``. The rest of the build is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("src/facewalk/kernels")
HEADERS = sorted(KERNELS.glob("*/*.h"))
# Outward rounding counts on one IEEE rounding for each operation, so products are never fused with sums.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "infer_types": True,
}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts[1:]),
        [source.as_posix()],
        include_dirs=[folder.as_posix() for folder in sorted({header.parent for header in HEADERS})],
        depends=[header.as_posix() for header in HEADERS],
        extra_compile_args=FLAGS,
    )
    for source in sorted(KERNELS.glob("*/[!_]*.py"))
]
setup(
    ext_modules=cythonize(extensions, build_dir="build", include_path=["src"], compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
