"""The incident waves. Each kind is one file, which implements the `Incident` of `incident`."""
