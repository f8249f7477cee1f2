"""Live position and time."""
