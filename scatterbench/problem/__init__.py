"""Scenarios: the geometry, the incident wave, their checks and their files."""
