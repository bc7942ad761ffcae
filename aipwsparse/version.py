"""The release. r_bridge/DESCRIPTION repeats it."""

__version__ = "0.4.0"
