"""The multipliers of the tight rows at an optimum. They are computed in floats, and are no part of the proof."""
