"""Shape the built pages, and the notebooks that readers download."""
