"""Limit lines and protected bands. Light to import: no numpy."""
