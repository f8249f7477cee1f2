"""Limit lines as users write and read them: files, records and plots."""
