"""Checks that a van is ready to drive."""
