"""Running a strategy on the paper account once every trading day, unattended.

`scheduler` decides whether to run or to wait, from the time in `exchange_clock` and the past runs in
`run_history`. `loop` keeps calling the scheduler until the process is told to stop.
"""

from tradecost.runs.paper.schedule.scheduler import Schedule
