"""Adapters to other modelling tools. Each is loaded only when it is used."""
