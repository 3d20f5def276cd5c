"""What any surrogate method does once a call has crashed."""

from complement.crashes.parts import AroundCrashes

__all__ = ["AroundCrashes"]
