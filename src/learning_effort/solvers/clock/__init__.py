"""The learning-clock solver.

Once the final clock S is fixed the problem is convex, so every stationary schedule is named by
its S. `shooting` finds the schedule for an S, `candidates` finds the values of S that use up the
horizon, and `sampling` puts the best on an even time grid. docs/solver.md gives the method.
"""
