"""AMPL's text NL format: a header of ten lines, then segments that each open with a letter."""

import re

_HEADER = re.compile(r"\s*[gG]\d[\d\s.e+-]{0,200}?(#.*)?\n\s*\d+[^\S\n]+\d+[^\S\n]+\d+")


def is_nl(text: str, suffix: str) -> bool:
    return suffix == ".nl" or _HEADER.match(text[:4096]) is not None
