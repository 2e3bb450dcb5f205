"""Transforms and compiled kernels that the nodes share: arrays in, arrays out."""
