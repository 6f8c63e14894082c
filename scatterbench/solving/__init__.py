"""The solver interface, the solution that it returns, and one checked solve."""
