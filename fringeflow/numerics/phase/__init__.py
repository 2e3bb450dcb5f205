"""The phase fit, phase stepping and unwrapping."""
