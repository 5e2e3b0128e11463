"""Frames: random codewords and noise, each a pure function of seed, code, channel point and frame number."""
