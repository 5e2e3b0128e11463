"""Codes: Tanner graphs, GF(2) rank and encoders, constructions and matrix files."""
