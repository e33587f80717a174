"""Saving and opening a fit."""
