"""Ways to find the best schedule."""
