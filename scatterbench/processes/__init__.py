"""Subprocesses that are measured, and ended, together with all that they start."""
