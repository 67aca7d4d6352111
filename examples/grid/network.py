"""The IEEE 39-bus model of New England's grid with two wind farms, in PYPOWER's AC power flow."""

import numpy as np
from pypower.api import case39, ppoption, runpf
from pypower.idx_brch import PF, PT, QF, QT, RATE_A, TAP
from pypower.idx_bus import BUS_AREA, PD, QD
from pypower.idx_gen import PG

FARMS = {"wind_16": 16, "wind_26": 26}  # the bus that each feeds


def simulate(inputs):
    """The loading of the most loaded overhead line, in percent of its rating."""
    case = case39()
    bus, usual_demand = case["bus"], case["bus"][:, PD].sum()
    for area in (1, 2, 3):
        bus[bus[:, BUS_AREA] == area, PD : QD + 1] *= inputs[f"demand_{area}"]
    for farm, number in FARMS.items():
        bus[number - 1, PD] -= inputs[farm]
    case["gen"][:, PG] *= bus[:, PD].sum() / usual_demand  # the other plants follow what is left to supply

    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    if not converged:
        raise RuntimeError("the power flow did not converge")
    lines = solved["branch"][solved["branch"][:, TAP] == 0]
    flow = np.maximum(np.hypot(lines[:, PF], lines[:, QF]), np.hypot(lines[:, PT], lines[:, QT]))
    derating = np.sqrt((80 - inputs["air"]) / (80 - 25))  # a conductor may reach 80 °C, and is rated at 25 °C
    return float(100 * np.max(flow / lines[:, RATE_A]) / derating)
