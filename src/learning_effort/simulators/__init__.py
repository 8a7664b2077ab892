"""Tasks, controllers, and the loops that train one with the other."""
