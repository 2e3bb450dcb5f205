"""Whole recordings: series, raw speckle, holograms, vibration and flaws."""
