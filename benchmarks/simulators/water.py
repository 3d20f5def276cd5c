"""An evening with a fire in a town's water network: the least pressure at each junction.

At first a tower feeds the town alone. The pump starts only when the tower is low, so a full tower
is the worse one: the fire then finds the pump still at rest. Needs owa-epanet.
"""

import os
import warnings

import numpy as np
from epanet import toolkit as en

LIMIT = 14.0  # m, about 20 psi
SIDE, BLOCK = 7, 250.0  # junctions, and m between them
HOURLY = [1.2, 1.5, 1.7, 1.6, 1.3, 1.0]  # the demand's factor, from 16:00
STREETS = [(row, column) for row in range(SIDE) for column in range(SIDE)]
HYDRANT, FIRE = "5-2", [0, 0, 1, 1, 0, 0]  # a junction, and the hours in which it is drawn on


def pipe(net, start, end, length, diameter, roughness):
    index = en.addlink(net, f"{start}/{end}", en.PIPE, start, end)
    en.setpipedata(net, index, length, diameter, roughness, 0)


def pattern(net, name, factors):
    en.addpattern(net, name)
    values = en.doubleArray(len(factors))
    for hour, factor in enumerate(factors):
        values[hour] = factor
    en.setpattern(net, en.getpatternindex(net, name), values, len(factors))


def build(net, demand, c_main, c_street, leakage, fire, source, wear, level, cut_in):
    en.init(net, os.devnull, "", en.LPS, en.HW)
    en.settimeparam(net, en.DURATION, (len(HOURLY) - 1) * 3600)
    pattern(net, "day", HOURLY)
    pattern(net, "fire", FIRE)
    for row, column in STREETS:
        node = en.addnode(net, f"{row}-{column}", en.JUNCTION)
        district = 2 * (row > 3) + (column > 3)
        en.setjuncdata(net, node, 10 + 1.5 * row + column, demand[district], "day")
        en.setnodevalue(net, node, en.EMITTER, leakage)
    en.adddemand(net, en.getnodeindex(net, HYDRANT), fire, "fire", "")
    en.setnodevalue(net, en.addnode(net, "works", en.RESERVOIR), en.ELEVATION, source)
    tower = en.addnode(net, "tower", en.TANK)
    en.settankdata(net, tower, 52, level, 0, 6, 14, 0, "")
    for row, column in STREETS:
        for down, across in (row + 1, column), (row, column + 1):
            if max(down, across) < SIDE:
                main = row == down in (0, 3) or column == across in (0, 6)
                size = (250, c_main) if main else (125, c_street)
                pipe(net, f"{row}-{column}", f"{down}-{across}", BLOCK, *size)
    pipe(net, "tower", "3-6", 600, 250, c_main)
    pump = en.addlink(net, "pump", en.PUMP, "works", "0-0")
    en.addcurve(net, "head")
    curve = en.getcurveindex(net, "head")
    en.setcurvevalue(net, curve, 1, 80, 58 * (1 - wear))
    en.setheadcurveindex(net, pump, curve)
    en.setlinkvalue(net, pump, en.INITSTATUS, en.CLOSED)
    en.addcontrol(net, en.LOWLEVEL, pump, 1, tower, cut_in)
    en.addcontrol(net, en.HILEVEL, pump, 0, tower, 5.8)


def simulate(demand, c_main, c_street, leakage, fire, source, wear, level, cut_in):
    net = en.createproject()
    try:
        build(net, demand, c_main, c_street, leakage, fire, source, wear, level, cut_in)
        en.openH(net)
        en.initH(net, en.NOSAVE)
        steps, junctions = [], range(1, len(STREETS) + 1)
        with warnings.catch_warnings(action="ignore"):  # of negative pressures
            while not steps or en.nextH(net):
                en.runH(net)
                steps.append([en.getnodevalue(net, node, en.PRESSURE) for node in junctions])
        en.closeH(net)
    finally:
        en.deleteproject(net)
    return {"pressure": np.min(steps, axis=0).round(2)}


def g(demand, c_main, c_street, leakage, fire, source, wear, level, cut_in):
    outputs = simulate(demand, c_main, c_street, leakage, fire, source, wear, level, cut_in)
    return outputs["pressure"].min() - LIMIT
