"""Other people's data, summarised. Each module has a stored summary and the code that made it."""
