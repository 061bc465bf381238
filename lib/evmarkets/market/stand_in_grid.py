"""Seeded stand-ins for daily loads and for a large network, from statistics of the real ones."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from evmarkets.arrays import Floats
from evmarkets.market.dispatch import dispatch
from evmarkets.market.network import Generators, Lines, Network

COMPONENTS = 4
QUARTILES = np.linspace(0, 1, 5)


def fit_loads(profiles: Floats) -> dict[str, Any]:
    """The mean of daily profiles (days, ..., 24), and their main ways of varying."""
    days = profiles.reshape(len(profiles), -1)
    _, sizes, shapes = np.linalg.svd(days - days.mean(axis=0), full_matrices=False)
    components = (sizes[:, None] * shapes)[:COMPONENTS] / np.sqrt(len(days))
    components *= np.sign(components[:, :1])  # a singular vector's sign is arbitrary
    mean, rounded = days.mean(axis=0).round(1).tolist(), components.round(1).tolist()
    return {"shape": list(profiles.shape), "mean": mean, "components": rounded}


def generate_loads(statistics: dict[str, Any], rng: np.random.Generator) -> Floats:
    weights = rng.standard_normal((statistics["shape"][0], COMPONENTS))
    return (statistics["mean"] + weights @ statistics["components"]).reshape(statistics["shape"])


def fit_network(network: Network) -> dict[str, Any]:
    """Counts, totals and quartiles: nothing of the layout."""
    working = network.generators.max_mw > 0
    samples = {
        "demand": network.demand[network.demand > 0],
        "susceptance": network.lines.susceptance,
        "max_mw": network.generators.max_mw[working],
        "linear_cost": network.generators.linear_cost[working],
    }
    return {"buses": network.buses} | {
        name: {
            "count": len(values),
            "total": round(float(values.sum()), 1),
            "quartiles": np.quantile(values, QUARTILES).round(1).tolist(),
        }
        for name, values in samples.items()
    }


def generate_network(statistics: dict[str, Any], rng: np.random.Generator) -> Network:
    """Random points, joined by their shortest spanning tree and then the shortest other links."""

    def draw(name: str) -> Floats:
        fitted = statistics[name]
        values = np.interp(rng.random(fitted["count"]), QUARTILES, fitted["quartiles"])
        return values * fitted["total"] / values.sum()

    buses = statistics["buses"]
    apart = squareform(pdist(rng.random((buses, 2))))
    tree = minimum_spanning_tree(apart).toarray()
    start, end = np.triu_indices(buses, 1)
    susceptance, loads, capacity = draw("susceptance"), draw("demand"), draw("max_mw")
    chosen = np.argsort(np.where(tree + tree.T > 0, 0, apart)[start, end], kind="stable")
    lines = Lines(start[chosen[: len(susceptance)]], end[chosen[: len(susceptance)]], susceptance)
    demand = np.r_[loads, np.zeros(buses - len(loads))][rng.permutation(buses)]
    plants = Generators(rng.choice(buses, len(capacity), False), capacity, draw("linear_cost"))
    # Lines are sized for all plants sharing the load, so that the cheapest dispatch congests some.
    sharing = replace(plants, linear_cost=np.zeros(len(capacity)), quadratic_cost=1 / capacity)
    flow = dispatch(Network(demand, lines, sharing)).flow[:, 0]
    return Network(demand, replace(lines, limit=np.round(100 + 1.5 * np.abs(flow))), plants)
