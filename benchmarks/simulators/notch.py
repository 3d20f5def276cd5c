"""A plate with an off-centre elliptical hole under tension and shear, meshed afresh at each call.

g is the strength less the greatest element von Mises stress, printed to four digits. The coarse
mesh changes with the geometry, which gives noise of a percent or so. Needs scikit-fem.
"""

import numpy as np
from scipy.spatial import Delaunay
from skfem import (
    Basis,
    ElementTriP1,
    ElementVector,
    FacetBasis,
    LinearForm,
    MeshTri,
    condense,
    solve,
)
from skfem.helpers import sym_grad
from skfem.models.elasticity import linear_elasticity

L, W = 100.0, 50.0  # half-length and half-width, mm
MU = 210e3 / 2.6
LAM = 210e3 * 0.3 / (1 - 0.09)


def _mesh(a, b, angle, offset):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    n = round(np.pi * (a + b) / 1.8)
    points = []
    for k, d in enumerate([0, 1.3, 3.0, 5.5, 9.5]):
        m = round(n * 0.88**k)
        t = 2 * np.pi * (np.arange(m) + k / 2) / m
        points.append(np.c_[(a + d) * np.cos(t), (b + d) * np.sin(t)] @ turn + [0, offset])
    grid = np.stack(np.meshgrid(np.linspace(-L, L, 17), np.linspace(-W, W, 9)), -1).reshape(-1, 2)
    local = (grid - [0, offset]) @ turn.T
    keep = (np.hypot(local[:, 0] / (a + 14), local[:, 1] / (b + 14)) > 1) | (abs(grid[:, 1]) == W)
    p = np.vstack([*points, grid[keep]])
    t = Delaunay(p).simplices
    return MeshTri(p.T.copy(), t[~(t < n).all(1)].T.copy())


def simulate(a, b, angle, offset, thickness, tension, shear):
    mesh = _mesh(a, b, np.radians(angle), offset)
    element = ElementVector(ElementTriP1())
    basis = Basis(mesh, element, intorder=1)
    end = FacetBasis(mesh, element, facets=mesh.facets_satisfying(lambda x: x[0] > L - 1e-6))
    scale = 1e3 / (2 * W * thickness)
    f = LinearForm(lambda v, w: scale * (tension * v[0] + shear * v[1])).assemble(end)
    K = linear_elasticity(LAM, MU).assemble(basis)
    u = solve(*condense(K, f, D=basis.get_dofs(lambda x: x[0] < -L + 1e-6)))
    e = sym_grad(basis.interpolate(u))
    sx, sy = (2 * MU * e[i, i] + LAM * (e[0, 0] + e[1, 1]) for i in (0, 1))
    mises = np.sqrt(sx**2 - sx * sy + sy**2 + 3 * (2 * MU * e[0, 1]) ** 2).max()
    return {"mises": float(f"{mises:.4g}")}


def g(strength, **inputs):
    return strength - simulate(**inputs)["mises"]
