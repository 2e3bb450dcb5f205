"""Nodes for particular kinds of recording."""
