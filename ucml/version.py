"""The release number, below everything that needs it."""

VERSION = "0.1.0"
