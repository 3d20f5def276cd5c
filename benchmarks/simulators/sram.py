"""The read noise margin of an SRAM cell is the smaller lobe of its butterfly."""

LIMIT = 0.109  # V


def g(upper, lower):
    return min(upper, -lower) - LIMIT
