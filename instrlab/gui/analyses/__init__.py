"""Typed readings, the fits and comparisons: analyses of files that no run of the window made."""
