"""Method `fsp-model` for noisy measurements: regression, and trials chosen for what they teach."""
