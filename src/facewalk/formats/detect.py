"""Whether a file is an LP or MPS file: by its suffix, or else by something that no .model file can hold."""

from __future__ import annotations

import re

_HEAD = 2**16
_MPS = r"(?i)(?>(?:\s*+(?:\*|NAME(?!\S)).*+)*)\s*+(?:ROWS|OBJSENSE?|OBJNAME)(?!\S)"
_LP_ONLY = r"(?im)^[^\S\n]*+(?:\\|(?:bounds?|generals?|binary|binaries|semi-continuous|sos)[^\S\n]*+$)"


def solver_format(text: str, suffix: str) -> str | None:
    """Either "lp" or "mps", or None for any other format."""
    if suffix in (".lp", ".mps", ".qps"):
        return "lp" if suffix == ".lp" else "mps"
    if suffix in (".model", ".ine", ".ext", ".nl"):
        return None
    if re.match(_MPS, text[:_HEAD]):
        return "mps"
    if text[:_HEAD].lstrip().startswith("\\") or (may_be_lp(text) and re.search(_LP_ONLY, text)):
        return "lp"
    return None


def may_be_lp(text: str) -> bool:
    """Whether the text starts and ends as an LP file does."""
    return text[:_HEAD].lstrip()[:3].lower() in ("min", "max") and text[-_HEAD:].lower().split()[-1:] == ["end"]
