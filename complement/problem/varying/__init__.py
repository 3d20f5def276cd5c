"""Sweeps and designs, as problems in which some constants are further inputs."""
