"""The dispatcher's map of vans and leaks."""
