"""Reads all that users write or save: TOML files with their expressions, and data files."""
