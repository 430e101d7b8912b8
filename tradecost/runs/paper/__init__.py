"""Paper trading from `Settings`.

`run` opens the connection and makes one run. `commands` has the work behind the `tradecost paper` commands,
`schedule` runs once in every trading session, and `alerts` tells the account's owner what happened.
This file imports nothing, so that `--help` can read `options` without loading the library.
"""
