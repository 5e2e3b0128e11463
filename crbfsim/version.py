"""The package's version, in a module that every layer may import."""

__version__ = "1.0.0"
