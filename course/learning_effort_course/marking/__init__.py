"""Writing the homework out as notebooks, and marking it with nbgrader."""
