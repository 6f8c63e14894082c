"""The scenario file, which `loading` reads with a module for each table, and `saving` writes."""
