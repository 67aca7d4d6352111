"""Features along oblique directions, which no product of one-input functions captures with few runs.

A feature is a parametric function of one or more planes, added to a Gaussian process (the spectrum).

    φ, phi   the inputs' orthonormal polynomials of degree 1, then those of degree 2 (rows, points)
    lines    how many rows of φ have degree 1; a categorical input's contrasts count among them
    plane    t = wᵀφ + b, which φ's second degree can curve a little
    θ        a feature's parameters, laid out as its form in forms.py says
    gate     a logistic function of a plane, times a linear function of the inputs (its height)
    step     a gate with an indicator for the logistic function: a jump. Its edge is where t = 0
    hinge    a soft maximum of 0 and some planes: a kink
    ridge    a smooth function (its profile) of one plane

`pursuit` adds features greedily, from the starts of `proposals`. `fitting` fits them, and `edges` turns gates to steps.
"""

__all__: list[str] = []
