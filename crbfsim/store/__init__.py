"""Counts, the curves that hold them, and their HDF5 file."""
