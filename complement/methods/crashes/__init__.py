"""What any surrogate method does once a call has crashed."""

from complement.methods.crashes.parts import AroundCrashes

__all__ = ["AroundCrashes"]
