"""Suite files, and their expansion into runs and reference jobs."""
