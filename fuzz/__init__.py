"""A differential fuzzer for facewalk. Its oracles share no code with the solver; see docs/fuzzing.md."""
