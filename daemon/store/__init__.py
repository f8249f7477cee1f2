"""Drive files and the fleet store: one SQLite format."""
