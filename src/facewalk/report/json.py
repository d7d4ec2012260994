"""A result as one strict JSON object: no NaN or Infinity, null for what is absent, and fractions as strings."""

from __future__ import annotations

import json
import math
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from facewalk.model.result import Outcome, fraction_text


def result_json(result: Outcome) -> str:
    return json.dumps(_plain(result), allow_nan=False)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {
            field.name: _plain(getattr(value, field.name))
            for field in fields(value)
            if field.metadata.get("in_json", True)
            and not (field.metadata.get("only_if_asked") and getattr(value, field.name) is None)
        }
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, Fraction):
        return fraction_text(value)
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value
