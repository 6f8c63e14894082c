"""Suites, the runner and its workers, scoring, and the results store."""
