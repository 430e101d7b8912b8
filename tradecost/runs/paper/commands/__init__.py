"""The work behind the `tradecost paper` commands. `paper schedule` has a package of its own."""
