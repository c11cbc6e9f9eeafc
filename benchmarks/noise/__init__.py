"""How near the optimum each solver's answer lies when the measurements are noisy."""
