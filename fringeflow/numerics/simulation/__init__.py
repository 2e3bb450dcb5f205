"""Specimens, speckle and cameras."""
