"""Compiles problems and runs them: the only user of the Rust core and of HiGHS."""
