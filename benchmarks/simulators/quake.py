"""Four-storey elasto-plastic shear building under one fixed, synthetic ground motion.

The response is the peak storey drift over time and storeys. Needs openseespy.
"""

import os

import numpy as np
import openseespy.opensees as ops

LIMIT = 0.08  # m
DT, STEPS = 0.02, 400
ops.logFile(os.devnull, "-noEcho")


def _record():
    t = np.arange(STEPS + 1) * DT
    w = np.linspace(1.0, 60.0, 240)
    r = (w / 13.0) ** 2
    kanai = (1 + 1.44 * r) / ((1 - r) ** 2 + 1.44 * r) * w**4 / (w**4 + 16)
    phase = np.random.RandomState(7).uniform(0, 2 * np.pi, w.size)
    a = np.cos(np.outer(t, w) + phase) @ np.sqrt(kanai)
    a *= np.minimum(t / 1.5, 1) ** 2 * np.exp(-0.7 * np.maximum(t - 5, 0))
    return (9.81 * a / np.abs(a).max()).tolist()


RECORD = _record()


def simulate(k1, k2, k3, k4, v1, v2, v3, v4, mass, damping, pga):
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for s, (k, v) in enumerate([(k1, v1), (k2, v2), (k3, v3), (k4, v4)], 1):
        ops.node(s, 0.0, "-mass", mass)
        ops.uniaxialMaterial("Steel01", s, v, k * 1e3, 0.02)
        ops.element("zeroLength", s, s - 1, s, "-mat", s, "-dir", 1, "-doRayleigh", 1)
    w1, w2 = 9.5, 37.0
    ops.rayleigh(2 * damping * w1 * w2 / (w1 + w2), 0.0, 2 * damping / (w1 + w2), 0.0)
    ops.timeSeries("Path", 1, "-dt", DT, "-values", *RECORD, "-factor", pga)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-8, 25)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    peak, disp = np.zeros(4), ops.nodeDisp
    for _ in range(STEPS):
        if ops.analyze(1, DT):
            raise RuntimeError("no convergence")
        a, b, c, d = disp(1, 1), disp(2, 1), disp(3, 1), disp(4, 1)
        peak = np.maximum(peak, np.abs([a, b - a, c - b, d - c]))
    return {"drift": peak}


def g(**inputs):
    return LIMIT - simulate(**inputs)["drift"].max()
