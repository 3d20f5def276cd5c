"""The distribution of one input: our families, and those of SciPy and chaospy."""
