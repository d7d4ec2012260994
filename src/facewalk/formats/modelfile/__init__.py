"""The .model format: an objective and its rows, as a textbook writes them."""

from facewalk.formats.modelfile.statements import parse_model

__all__ = ["parse_model"]
