"""The solver interface, the plugin registry and the conformance checks."""
