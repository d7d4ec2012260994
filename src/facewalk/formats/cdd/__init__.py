"""The listings of cdd and lrs: inequalities in .ine files, and vertices, rays and lines in .ext files.

A row (b, a) of an H-representation says b + a . x >= 0. A row (t, g) of a V-representation is the point g / t, or a
ray if t is 0. The rows that ``linearity`` names are equalities, or lines.
"""

import re

_SIGNATURE = r"(?im)^[ \t]*(?:[HV]-representation[ \t]*(?:$|begin\b)|begin\s+(?:[0-9]+|\*+)[ \t]+[0-9]+\s)"


def is_listing(text: str, suffix: str) -> bool:
    return suffix in (".ine", ".ext") or (_may_be_listing(text) and re.search(_SIGNATURE, text) is not None)


def _may_be_listing(text: str) -> bool:
    """Spares most models the time that compiling the signature takes."""
    lowered = text.lower()
    return "begin" in lowered or "-representation" in lowered
