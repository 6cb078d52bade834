"""The island table, which storms, everyday faults and supply shortfalls all fill.

A plan changes how much generation an island holds, never which islands exist. So `shapes`
finds the islands once, `table` lays them out as flat arrays, `supply` says what one of them
serves, and `scoring` sums an index over them for a whole population of plans.
"""
