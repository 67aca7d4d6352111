"""A package, so that another of this name, which hetGPy installs, cannot hide it."""
