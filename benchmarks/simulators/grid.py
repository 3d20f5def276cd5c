"""AC power flow on the IEEE 30-bus system, with four wind farms added: the loading of each line.

The network and its ratings are PYPOWER's `case30` (after Alsac and Stott, 1974). Needs PYPOWER.
"""

import numpy as np
from pypower.bustypes import bustypes
from pypower.case30 import case30
from pypower.ext2int import ext2int
from pypower.idx_brch import F_BUS, RATE_A, T_BUS
from pypower.idx_bus import PD, QD
from pypower.idx_gen import GEN_BUS, PG
from pypower.makeYbus import makeYbus
from pypower.newtonpf import newtonpf
from pypower.ppoption import ppoption

LIMIT = 1.15  # the emergency rating, over the normal one
CASE = ext2int(case30())
BASE, BUS, GEN, BRANCH = (CASE[key] for key in ("baseMVA", "bus", "gen", "branch"))
Y_BUS, Y_FROM, Y_TO = makeYbus(BASE, BUS, BRANCH)
KINDS, OPTIONS = bustypes(BUS, GEN), ppoption(VERBOSE=0, PF_TOL=1e-6)
LOADS, PLANTS = np.flatnonzero(BUS[:, PD]), GEN[:, GEN_BUS].astype(int)
FARMS, CAPACITY = [13, 18, 23, 29], np.array([20, 20, 15, 12])  # buses from 0, and MW
ENDS = [(Y_FROM, BRANCH[:, F_BUS].astype(int)), (Y_TO, BRANCH[:, T_BUS].astype(int))]


def simulate(level, load, wind, setpoint):
    power = np.zeros(len(BUS), complex)
    power[LOADS] -= level * load * (BUS[LOADS, PD] + 1j * BUS[LOADS, QD])
    power[FARMS] += CAPACITY * np.clip((wind**3 - 3**3) / (12**3 - 3**3), 0, 1)
    power[PLANTS] -= power.real.sum() * GEN[:, PG] / GEN[:, PG].sum()
    start = np.ones(len(BUS), complex)
    start[PLANTS] = setpoint
    volts, converged, _ = newtonpf(Y_BUS, power / BASE, start, *KINDS, OPTIONS)
    if not converged:
        raise RuntimeError("no convergence")
    flows = [np.abs(volts[end] * (admittance @ volts).conj()) for admittance, end in ENDS]
    return {"loading": BASE * np.maximum(*flows) / BRANCH[:, RATE_A]}


def g(level, load, wind, setpoint):
    outputs = simulate(level, load, wind, setpoint)
    return LIMIT - outputs["loading"].max()
