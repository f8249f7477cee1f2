"""Envelopes to decisions."""
