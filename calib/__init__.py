"""Calibrate fractional-order epidemic models to case series."""

__version__ = "0.1.0"
