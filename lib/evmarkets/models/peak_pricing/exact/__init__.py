"""Branch and bound on the prices, for preemptive appliances. Read the files in this order:

tables     the instance as arrays, with each price as a discount on its ceiling
flow       the cheapest schedule under a peak, and the best peak
repricing  from discounts to a schedule, and from a schedule to the least discounts
annealing  a good tariff, which lets the tree discard nodes early
node       a set of tariffs, and what the appliances must do at all of them
ladder     what the leader must pay to move an appliance, within a node
probing    which discounts of a node cost too much
bound      the least that any tariff of a node can cost the leader
branching  how to split a node
tree       which node to take next, and when to stop
large      a bound for an instance that is too large for a tree
solver     all of these in turn

Throughout, the leader minimises its *loss*: κ × peak − revenue. Revenue is the customers' least
cost, less their inconvenience, less what they pay the competitor.
"""
