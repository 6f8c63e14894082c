"""Scenarios: arrays and clusters of scatterers under an incident wave, and their checks."""
