"""The mixed-integer linear program (MILP) that defines the cheapest plan. Start reading at `model`.

`order_choices` has each symbol's variables and its fees, `cuts` has the rows that only speed the solver up,
and `solving` runs the solver and checks its answer.
"""

from tradecost.optim.rebalancing.milp.cuts import UNITS
from tradecost.optim.rebalancing.milp.model import TradeModel
from tradecost.optim.rebalancing.milp.solving import MilpSolver, SearchResult
