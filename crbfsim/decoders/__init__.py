"""Decoders: one file for each family, one contract (`base`), and one table of names (`table`)."""
