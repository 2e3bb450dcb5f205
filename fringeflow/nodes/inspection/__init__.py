"""Nodes that turn a phase into what an engineer reports."""
