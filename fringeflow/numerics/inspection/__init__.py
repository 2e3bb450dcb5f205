"""Finding defects in a phase map."""
