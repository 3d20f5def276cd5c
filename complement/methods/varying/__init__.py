"""Sweeps and designs: `auto` on a problem in which some constants are further inputs."""

from complement.methods.varying.method import Varying

__all__ = ["Varying"]
