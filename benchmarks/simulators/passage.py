"""First passage of a damped oscillator under 60 steps of white noise, by scipy.signal.

g is a limit less the greatest displacement of either sign over six seconds.
"""

import numpy as np
from scipy import signal

LIMIT = 0.157
DT, SUB = 0.1, 5


def simulate(noise, frequency, damping):
    w = 2 * np.pi * frequency
    num, den, _ = signal.cont2discrete(([1.0], [1.0, 2 * damping * w, w * w]), DT / SUB)
    return {"sway": signal.lfilter(num[0], den, np.repeat(noise, SUB))}


def g(noise, frequency, damping):
    return LIMIT - np.abs(simulate(noise, frequency, damping)["sway"]).max()
