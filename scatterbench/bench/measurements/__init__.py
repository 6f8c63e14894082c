"""What a study can compute from a solution: one class in one file, named by a key of `Study`."""
