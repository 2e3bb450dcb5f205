"""Compiling, vector lanes, stencils and smoothing: what the other numerics are built on."""
