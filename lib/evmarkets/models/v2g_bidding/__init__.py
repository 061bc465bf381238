"""Marcotte and co-authors: a fleet operator bids into a market that clears on a DC network."""

from evmarkets.models.v2g_bidding.bidding import best_bids, bidding_model
from evmarkets.models.v2g_bidding.market import Clearing, Fleets, Market, price_taking

__all__ = [
    "Clearing",
    "Fleets",
    "Market",
    "best_bids",
    "bidding_model",
    "price_taking",
]
