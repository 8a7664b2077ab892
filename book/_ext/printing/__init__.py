"""Print the built pages as one PDF."""
