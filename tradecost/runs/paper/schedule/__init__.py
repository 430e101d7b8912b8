"""Running a configuration once in every trading session, unattended.

`scheduler` decides whether to run or to wait, from the time in `exchange_clock` and the past runs in
`run_history`. `loop` keeps calling the scheduler until the process is told to stop.
"""
