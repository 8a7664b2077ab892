"""The learning-clock solver.

Once the final clock S is fixed the problem is convex, so every stationary schedule is named by
its S. `scanning` brackets the values of S that use up the horizon, `shooting` finds the schedule
for each, and `sampling` puts the best on an even time grid. docs/solver.md gives the method.
"""
