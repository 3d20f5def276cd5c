"""A circuit card in a sealed box: steady conduction, and the junction temperature of six parts.

The processor is cooled through a pad to the lid. The others rely on the wedge locks that clamp the
card's two edges to cold rails, and either lock will do if the other is slack. Needs scikit-fem.
"""

import numpy as np
from skfem import Basis, ElementQuad1, MeshQuad, solve
from skfem.models.poisson import laplace, mass, unit_load

LIMIT = 105.0  # deg C
LENGTH, WIDTH, THICKNESS = 0.16, 0.1, 0.003  # m
PARTS = [  # centre and side in m, and junction to card in K/W
    (0.080, 0.080, 0.020, 6.0),  # the processor
    (0.080, 0.020, 0.020, 1.0),  # the regulator
    (0.040, 0.050, 0.020, 1.0),
    (0.120, 0.050, 0.020, 1.0),
    (0.025, 0.085, 0.010, 3.0),
    (0.135, 0.015, 0.010, 3.0),
]
MESH = MeshQuad.init_tensor(np.linspace(0, LENGTH, 33), np.linspace(0, WIDTH, 21))
BASIS = Basis(MESH, ElementQuad1())


def footprint(x, y, side):
    """The weights that average over a part, and that spread one watt under it."""
    under = BASIS.with_elements(lambda p: np.maximum(abs(p[0] - x), abs(p[1] - y)) < side / 2)
    return unit_load.assemble(under) / side**2


CONDUCTION, FACES = THICKNESS * laplace.assemble(BASIS), 2 * mass.assemble(BASIS)
EDGES = [
    mass.assemble(BASIS.boundary(lambda p, x=x: np.isclose(p[0], x))) / WIDTH for x in (0, LENGTH)
]
FOOTPRINTS = np.array([footprint(*part[:3]) for part in PARTS])
RESISTANCES = np.array([part[3] for part in PARTS])


def simulate(processor, regulator, others, pad, lid, rail, lock, conductivity, film):
    matrix = conductivity * CONDUCTION + film * FACES + EDGES[0] / lock[0] + EDGES[1] / lock[1]
    heat = np.array([0, regulator, *(others * [4, 4, 1.5, 1.5])])
    sources = np.column_stack([FOOTPRINTS.T, film * (lid - rail) * FACES.sum(axis=1)])
    response = FOOTPRINTS @ solve(matrix, sources)
    influence, idle = response[:, :-1] + np.diag(RESISTANCES), rail + response[:, -1]
    # What the processor does not pass to the lid goes into the card.
    heat[0] = (lid + pad * processor - idle[0] - influence[0] @ heat) / (pad + influence[0, 0])
    return {"junction": idle + influence @ heat}


def g(processor, regulator, others, pad, lid, rail, lock, conductivity, film):
    outputs = simulate(processor, regulator, others, pad, lid, rail, lock, conductivity, film)
    return LIMIT - outputs["junction"].max()
