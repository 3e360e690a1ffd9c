"""The billboard: wire format, clock, channels and journal. It knows no problem or algorithm."""

__version__ = "0.3.0"
