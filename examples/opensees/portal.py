"""A portal frame with a plastic hinge at each end of each column, pushed sideways (kN, m).

This is a template: Complement fills in the numbers, and runs it.
"""

import openseespy.opensees as ops

height, span = float("{{ height }}"), 6.0
E, push = float("{{ E }}"), float("{{ push }}")
hinges = {1: float("{{ M_base }}"), 2: float("{{ M_top }}")}

ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("Linear", 1)
for material, moment in hinges.items():
    ops.uniaxialMaterial("ElasticPP", material, 1e6, moment / 1e6)

for side, x in [(10, 0.0), (20, span)]:
    ground, foot, head, corner = side + 1, side + 2, side + 3, side + 4
    for node, y in [(ground, 0.0), (foot, 0.0), (head, height), (corner, height)]:
        ops.node(node, x, y)
    ops.fix(ground, 1, 1, 1)
    ops.fix(foot, 1, 1, 0)
    ops.equalDOF(corner, head, 1, 2)
    ops.element("zeroLength", side + 1, ground, foot, "-mat", 1, "-dir", 6)
    ops.element("zeroLength", side + 2, head, corner, "-mat", 2, "-dir", 6)
    ops.element("elasticBeamColumn", side + 3, foot, head, 1e-2, E, 1.5e-4, 1)
ops.element("elasticBeamColumn", 1, 14, 24, 1e-2, E, 3e-4, 1)

ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(14, push, 0.0, 0.0)
ops.recorder("Node", "-file", "sway.out", "-time", "-node", 14, "-dof", 1, "disp")

ops.constraints("Transformation")
ops.numberer("RCM")
ops.system("BandGeneral")
ops.test("NormUnbalance", 1e-6, 25)
ops.algorithm("Newton")
ops.integrator("LoadControl", 0.02)
ops.analysis("Static")
ops.analyze(50)  # At collapse this gives up, and Python still exits with 0.
ops.wipe()
