"""The checkpoint file: two lines of JSON. The first names the format, its version and the problem, and has the
SHA-256 of the second, which is the state."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import os
from typing import Any

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.formats.saving import save_text
from facewalk.model.checkpoint import EDITION, Saved, SavedPoint, SavedSearch
from facewalk.model.digest import problem_digest
from facewalk.model.problem import Model

_FORMAT = "facewalk checkpoint"
_VERSION = 1
_LONGEST_HEAD = 1000


class CheckpointFile:
    def __init__(self, path: str | os.PathLike[str], problem: Model) -> None:
        self._path, self._size, self._problem = os.fspath(path), len(problem.variables), problem_digest(problem)

    def load(self) -> Saved | None:
        """None if there is no file yet. Any file that is refused is left as it is."""
        try:
            with open(self._path, "rb") as file:
                head = self._head(file.readline(_LONGEST_HEAD))
                body = file.read().rstrip(b"\r\n")
        except FileNotFoundError:
            return None
        except OSError as error:
            raise ModelError(f"{self._path}: {error.strerror}") from None
        if hashlib.sha256(body).hexdigest() != head.get("sha256"):
            raise self._refusal("is damaged: its checksum does not match")
        try:
            return self._state(json.loads(body))
        except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
            raise self._refusal("is damaged: its state can't be read") from None

    def save(self, saved: Saved) -> None:
        searches = {
            signature: {"nodes": _plain(search.nodes), "best": _point_text(search.best)}
            | {"floor": _plain(search.floor), "work": search.work}
            for signature, search in saved.searches.items()
        }
        state = {"tolerance": saved.tolerance, "best": _point_text(saved.best), "searches": searches}
        state["edition"] = saved.edition
        body = json.dumps(state | {"upper": _plain(saved.upper), "bound": _plain(saved.bound)}, separators=(",", ":"))
        head = {"format": _FORMAT, "version": _VERSION, "problem": self._problem}
        save_text(self._path, f"{json.dumps(head | {'sha256': hashlib.sha256(body.encode()).hexdigest()})}\n{body}\n")

    def _head(self, line: bytes) -> dict[str, Any]:
        try:
            head = json.loads(line)
        except (ValueError, RecursionError):
            head = None
        if not isinstance(head, dict) or head.get("format") != _FORMAT:
            raise self._refusal("is damaged, or is not a facewalk checkpoint")
        if head.get("version") != _VERSION:
            raise self._refusal(f"has version {head.get('version')}, and this facewalk reads version {_VERSION}")
        if head.get("problem") != self._problem:
            raise self._refusal("belongs to another problem")
        return head

    def _state(self, state: dict[str, Any]) -> Saved:
        searches = {
            signature: SavedSearch(
                [(float(bound), data) for bound, data in _restored(search["nodes"])],
                float(search["floor"]),
                float(search["work"]),
                _point(search["best"]),
            )
            for signature, search in state["searches"].items()
        }
        best = _point(state["best"])
        if best is not None and len(best[0]) != self._size:
            raise ValueError
        edition = int(state.get("edition", 1)) if searches else EDITION
        return Saved(float(state["tolerance"]), best, float(state["upper"]), float(state["bound"]), searches, edition)

    def _refusal(self, reason: str) -> ModelError:
        return ModelError(f"the checkpoint {self._path} {reason}. It was left as it is: remove it or name another file")


def _plain(value: Any) -> Any:
    """Bytes become ``{"bytes": base64}``, long integers ``{"hex": digits}``, and infinities the strings for them."""
    if isinstance(value, bytes):
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, tuple | list):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return {"hex": f"{value:x}"} if value and abs(value) > 2**53 else value


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        return base64.b64decode(value["bytes"], validate=True) if "bytes" in value else int(value["hex"], 16)
    if isinstance(value, list):
        return tuple([_restored(entry) for entry in value])
    return float(value) if isinstance(value, str) else value


def _point_text(point: SavedPoint | None) -> dict[str, Any] | None:
    return None if point is None else {"x": list(map(str, point[0])), "exact": point[1]}


def _point(text: dict[str, Any] | None) -> SavedPoint | None:
    return None if text is None else (tuple([fmpq(str(a)) for a in text["x"]]), bool(text["exact"]))
