"""The fast route: a heuristic that gives a good plan, and a lower bound, for a fixed amount of work.

Only a few constraints, such as the cash, link the symbols' orders. Each is a sum over the symbols, and is
called a row. Choosing one order size per symbol within the rows' limits is a multiple-choice knapsack
problem, and `route` runs these steps on it:

    largest_gaps       closes the largest gaps first, which is often provably good enough
    constraint_rows    turns the user's constraints into rows
    knapsack           tabulates how much of each row each order size uses
    lagrangian         finds a multiplier for each row, and from those a lower bound
    beam               searches the symbols whose best size is a close call at those multipliers
    polish             gives the orders their exact sizes by local search
"""

from tradecost.optim.rebalancing.fast.knapsack import COST, DISTANCE, SearchGoal
from tradecost.optim.rebalancing.fast.route import FEW_SYMBOLS, FastRoute
