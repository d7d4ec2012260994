"""The classes that users hold. They hand plain data down, and wrap what comes back."""
