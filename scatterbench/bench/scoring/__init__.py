"""Errors of a run against its reference."""
