"""Scoring a filter, with or without a truth, and searching its parameters."""
