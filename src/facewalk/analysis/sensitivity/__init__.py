"""The multipliers of the tight rows at an optimum. They are no part of the proof."""
