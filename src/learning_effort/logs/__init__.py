"""From one logged training run to a plan. Nothing here loads JAX."""
