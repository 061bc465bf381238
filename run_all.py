"""Rerun the studies: the same as `evmarkets reproduce`, with the same options."""

from evmarkets.cli import reproduce

if __name__ == "__main__":
    reproduce()
