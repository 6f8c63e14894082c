"""The processes in which solvers run, here or on a cluster."""
