"""Method `fsp-model`: a model-based search step in front of the FSP poll."""
