"""A launcher's pitch loop, whose gyro also senses three bending modes: the open loop's gain in dB.

Notch filters sit on the first two modes, and the loop must stay well below unit gain at all three.
It fails where the first mode drifts below its notch. Needs python-control.
"""

import control
import numpy as np

LIMIT = -6.0  # dB
OMEGA = 2 * np.pi * np.geomspace(4, 40, 500)


def second_order(hertz, damping):
    omega = 2 * np.pi * hertz
    return np.array([1, 2 * damping * omega, omega**2])


def notch(hertz):
    return control.tf(second_order(hertz, 0.03), second_order(hertz, 0.7))


CONTROLLER = control.tf([0.45, 1.2], [0.012, 1]) * notch(8) * notch(17)
MODES = [(8.0, 1.2), (17.0, -5.0), (28.0, 8.0)]  # Hz, and the gyro's slope times the nozzle's push


def simulate(frequency, damping, coupling, authority, instability, bandwidth, nozzle_damping, gyro):
    body = control.tf([authority], [1, 0, -instability])
    for (hertz, gain), shift, zeta, factor in zip(MODES, frequency, damping, coupling, strict=True):
        body += control.tf([authority * gain * factor], second_order(hertz * shift, zeta))
    lag = second_order(bandwidth, nozzle_damping)
    loop = CONTROLLER * control.tf([gyro * lag[-1]], lag) * body
    return {"gain": 20 * np.log10(np.abs(loop(1j * OMEGA)))}


def g(frequency, damping, coupling, authority, instability, bandwidth, nozzle_damping, gyro):
    outputs = simulate(
        frequency, damping, coupling, authority, instability, bandwidth, nozzle_damping, gyro
    )
    return LIMIT - outputs["gain"].max()
