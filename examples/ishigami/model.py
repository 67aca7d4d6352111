from math import sin


def simulate(inputs):
    x1, x2, x3 = inputs["x1"], inputs["x2"], inputs["x3"]
    return sin(x1) + 7 * sin(x2) ** 2 + 0.1 * x3**4 * sin(x1)
