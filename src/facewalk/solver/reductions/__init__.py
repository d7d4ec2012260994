"""Exact reductions: each turns a task into a simpler one with the same least value, and maps the answer back."""
