"""Publications on electricity pricing and EV flexibility, rerun on free solvers."""

__version__ = "0.1.0"
