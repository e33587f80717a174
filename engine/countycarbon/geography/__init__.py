"""Outlines, names, areas and neighbours."""
