"""The limit state: formulas or Python functions, alone or as the components of a system."""
