"""β and γ from observed learners.

`observations` checks the input, `smoothing` reduces it to splines, `noise` finds how it drifts,
`likelihood` fits the law, `people` shares γ, and `fitting` reports. See docs/fitting.md.
"""
