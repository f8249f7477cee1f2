"""Measuring outside a drive: a whole recording, and the speed of this machine."""
