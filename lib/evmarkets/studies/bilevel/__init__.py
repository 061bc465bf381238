"""The experiments on the slides of Marcotte and co-authors, and the judging of their claims."""

from evmarkets.studies.bilevel import ontario, tariffs, three_node
from evmarkets.studies.bilevel.claims import Results, judge

__all__ = ["Results", "judge", "ontario", "tariffs", "three_node"]
