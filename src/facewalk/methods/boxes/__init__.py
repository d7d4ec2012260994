"""Interval branch and bound with second-order enclosures, in a few variables."""
