"""Finds and loads the plugins' solvers, writes new plugins, and checks their conformance."""
