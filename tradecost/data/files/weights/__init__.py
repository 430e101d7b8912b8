"""The readers of target weights, index members and alpha scores.

- `reader` finds the table, and builds the result from a row a symbol or from a column a symbol.
- `roles` resolves which columns have the weights and the dates, and whether the weights are percentages.
- `rows` separates the stocks from cash, derivatives and totals, and checks the sum of the weights.
"""
