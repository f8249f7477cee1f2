"""Text files and tables as people, Windows and spreadsheets save them."""
