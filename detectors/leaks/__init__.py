"""Finding, locating and following leaks."""
