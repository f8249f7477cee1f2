"""Local transmitters: finding them, and the list that users edit."""
