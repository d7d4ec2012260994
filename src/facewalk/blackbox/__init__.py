"""Objectives given as Python functions: proved through their trace, or else searched without a proof."""
