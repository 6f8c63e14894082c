"""Reads data files as text, tables or variables. Nothing here knows of scenarios."""
