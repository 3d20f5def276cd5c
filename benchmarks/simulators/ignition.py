"""Hydrogen and hot air in a burner's mixing duct, where they must not ignite: the gas's warming.

Until just before ignition the gas does not warm at all. The mechanism is Cantera's `h2o2.yaml`,
from GRI-Mech 3.0, with a factor on each of four rates. Needs Cantera.
"""

import cantera as ct

LIMIT = 50.0  # K
LENGTH, STATIONS = 0.15, 10  # m, and the places along it where the temperature is read
GAS = ct.Solution("h2o2.yaml", transport_model=None)
REACTIONS = [
    GAS.reaction_equations().index(equation)
    for equation in (
        "H + O2 <=> O + OH",
        "H + O2 + N2 <=> HO2 + N2",
        "H + H2O2 <=> H2 + HO2",
        "2 OH (+M) <=> H2O2 (+M)",
    )
]


def simulate(temperature, pressure, equivalence, steam, speed, rate):
    for reaction, factor in zip(REACTIONS, rate, strict=True):
        GAS.set_multiplier(factor, reaction)
    moles = {"H2": 0.42 * equivalence, "O2": 0.21, "N2": 0.79, "H2O": steam}
    GAS.TPX = temperature, 1e5 * pressure, moles
    parcel = ct.IdealGasConstPressureReactor(GAS, clone=False)
    duct = ct.ReactorNet([parcel])
    rise = []
    for station in range(1, STATIONS + 1):
        duct.advance(station / STATIONS * LENGTH / speed)
        rise.append(round(parcel.T - temperature, 1))
    return {"rise": rise}


def g(temperature, pressure, equivalence, steam, speed, rate):
    outputs = simulate(temperature, pressure, equivalence, steam, speed, rate)
    return LIMIT - max(outputs["rise"])
