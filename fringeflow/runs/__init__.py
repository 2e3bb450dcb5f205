"""Runs from files to files: batches, comparisons and sweeps, their records and their output folders."""
