"""Benchmarks. Each figure is a ratio or a score measured in one run; see docs/benchmarks.md."""
