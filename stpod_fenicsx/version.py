"""The release's number, in a module that the lowest layers can import without the whole package."""

__version__ = "0.1.0"
