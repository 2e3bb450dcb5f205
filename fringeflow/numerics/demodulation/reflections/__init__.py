"""Choosing the signs of the regions of one frame by how simple its whole phase then is."""
