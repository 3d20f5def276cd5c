"""Two-bay, three-storey steel frame with fibre sections and P-Delta, under gravity and then wind.

Load control, as in a design check: past the collapse load Newton does not converge. Needs
openseespy.
"""

import os
from itertools import pairwise

import openseespy.opensees as ops

LIMIT = 0.025  # storey drift ratio
H, BAY = 3.6, 6.0
ops.logFile(os.devnull, "-noEcho")


def _section(tag, fy, E, d, bf, tf, tw):
    ops.uniaxialMaterial("Steel01", tag, fy * 1e3, E * 1e6, 0.003)
    ops.section("WFSection2d", tag, tag, d, tw, bf, tf, 4, 1)
    ops.beamIntegration("Lobatto", tag, tag, 3)


def simulate(fc1, fc2, fc3, fb1, fb2, fb3, E, dead, live1, live2, live3, wind, sway):
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for s in range(4):
        for c in range(3):
            ops.node(10 * s + c + 1, c * BAY + sway * s * H, s * H)
    for c in range(3):
        ops.fix(c + 1, 1, 1, 1)
    ops.geomTransf("PDelta", 1)
    ops.geomTransf("Linear", 2)
    for s, (fc, fb, d) in enumerate([(fc1, fb1, 0.24), (fc2, fb2, 0.22), (fc3, fb3, 0.18)], 1):
        _section(s, fc, E, d, d, 0.07 * d, 0.042 * d)
        _section(10 + s, fb, E, 0.36, 0.17, 0.0127, 0.008)
        for c in range(1, 4):
            ops.element("forceBeamColumn", 10 * s + c, 10 * (s - 1) + c, 10 * s + c, 1, s)
        for c in range(1, 3):
            ops.element("forceBeamColumn", 100 + 10 * s + c, 10 * s + c, 10 * s + c + 1, 2, 10 + s)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for s, live in enumerate([live1, live2, live3], 1):
        ops.eleLoad("-ele", 101 + 10 * s, 102 + 10 * s, "-type", "-beamUniform", -(dead + live))
    ops.system("BandGeneral")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-7, 15)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.5)
    ops.analysis("Static")
    if ops.analyze(2):
        raise RuntimeError("no convergence under gravity")
    ops.loadConst("-time", 0.0)
    ops.pattern("Plain", 2, 1)
    for s, share in enumerate([0.34, 0.42, 0.24], 1):
        ops.load(10 * s + 1, wind * share, 0.0, 0.0)
    ops.integrator("LoadControl", 0.125)
    if ops.analyze(8):
        raise RuntimeError("no convergence under wind")
    u = [ops.nodeDisp(10 * s + 1, 1) for s in range(4)]
    return {"drift": [(b - a) / H for a, b in pairwise(u)]}


def g(**inputs):
    return LIMIT - max(map(abs, simulate(**inputs)["drift"]))
