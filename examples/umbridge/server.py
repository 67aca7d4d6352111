"""A UM-Bridge model server: `python server.py [PORT]`. Needs the `umbridge` package."""

import sys

import umbridge


class Cantilever(umbridge.Model):
    """Takes (force, length) and (stiffness); gives the tip's deflection and the moment at the root."""

    def get_input_sizes(self, config):
        return [2, 1]

    def get_output_sizes(self, config):
        return [2]

    def supports_evaluate(self):
        return True

    def __call__(self, parameters, config):
        (force, length), (stiffness,) = parameters
        return [[force * length**3 / (3 * stiffness), force * length]]


if __name__ == "__main__":
    umbridge.serve_models([Cantilever("forward")], int(sys.argv[1]) if sys.argv[1:] else 4242)
