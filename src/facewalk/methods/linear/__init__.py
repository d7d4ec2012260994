"""Linear and linear-fractional objectives, by exact linear programs."""
