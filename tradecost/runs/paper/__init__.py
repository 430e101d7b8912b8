"""Paper trading from `Settings`.

A configuration is one named strategy with its settings, and several can share a paper account. The journal is
the local record of their runs and orders. A session is one trading day.

`run` opens the connection and makes one run. `commands` has the work behind the `tradecost paper` commands,
`schedule` runs once in every trading session, and `alerts` tells the account's owner what happened.
This file imports nothing, so that `--help` can read `options` without loading the library.
"""
