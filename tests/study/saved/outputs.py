def simulate(a, b):
    return {"stress": 200 + 20 * a, "drift": [0.01 + 0.002 * b, -0.004 * b], "spare": float("nan")}
