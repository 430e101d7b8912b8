"""`select_sparse`: a few stocks that stay near an index, found by column generation.

`search` swaps stocks in and out of a candidate set, `master` finds the best weights for one set, and
`pricing` says which swaps are worth trying.
"""
