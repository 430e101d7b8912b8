"""The fast route: a good plan and a bound on the best, for a fixed amount of work.

But for a few rows that add the symbols up, each symbol chooses its order on its own. That is a knapsack
problem with a choice of sizes. `start` closes the largest gaps first. Where that is not proven best,
`sizes` says which orders can be placed, `rows` what the constraints ask, and `knapsack` what each size
takes of each row. `pricing` puts a price on each row, `beam` searches the symbols whose choice is in
doubt at those prices, and `polish` gives orders their exact size.
"""

from tradecost.optim.rebalancing.fast.knapsack import COST, DISTANCE, SearchGoal
from tradecost.optim.rebalancing.fast.route import FEW_SYMBOLS, FastRoute
