"""The figures. `plots` has the public functions, and `gallery` chooses those of a report."""
