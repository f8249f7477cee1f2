"""Samples to envelopes."""
