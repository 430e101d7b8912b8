"""Plans for ordinary accounts: `python -m benchmarks.ordinary PRICES [REFEREED]`.

PRICES has the closes of 450 or more stocks. The first REFEREED accounts are also given to the MILP, for up
to 10 s each. The unit needs the CBC that comes with PuLP 3, so run this on Python 3.11.
"""

import statistics
import sys
from functools import partial

from benchmarks.accounts import GAMMA, PER_SHARE, ordinary_account
from benchmarks.plans import as_printed, drifted_account, generated_account
from benchmarks.timing import timed
from tradecost.data import read_prices
from tradecost.optim import Plan, Solver, Status, rebalance
from tradecost.reports import show

ACCOUNTS = 200
QUICK, REFEREE = Solver(prove=False), Solver(shortcut=False)


def _show_speed(runs: list[tuple[float, Plan]], unit: float) -> None:
    seconds, statuses = [each for each, _ in runs], [plan.status for _, plan in runs]
    show(f"The unit, Kurz's model on 9 assets in CBC: {unit * 1000:.0f} ms.")
    for name, figure in (("Median", statistics.median(seconds)), ("Slowest", max(seconds))):
        show(f"{name} of {len(runs)}: {figure * 1000:.0f} ms, {figure / unit:.2f} units.")
    show(", ".join(f"{statuses.count(status)} {status}" for status in Status) + ".")


def _show_quality(pairs: list[tuple[Plan, Plan]]) -> None:
    costs, distances = [], []
    for ours, referee in pairs:
        if max(ours.distance, referee.distance) > GAMMA + 1e-9:
            distances.append(max(ours.distance, GAMMA) / max(referee.distance, GAMMA) - 1)
        elif referee.cost:
            costs.append(ours.cost / referee.cost - 1)
    for name, excess in (("Cost within gamma", costs), ("Distance beyond gamma", distances)):
        mean, worst = statistics.mean(excess), max(excess)
        show(f"{name}, against the MILP's on {len(excess)}: {mean:+.2%} on average, {worst:+.2%} at worst.")


def _show_scaling() -> None:
    def median_time(assets: int) -> float:
        accounts = (generated_account(assets, seed) for seed in range(11))
        plans = (partial(rebalance, *account, PER_SHARE, solver=QUICK) for account in accounts)
        return statistics.median(timed(plan)[0] for plan in plans)

    small, large = median_time(500), median_time(5000)
    show(f"Per-share fees, 500 assets: {small * 1000:.0f} ms. 5,000: {large / small:.1f} times that.")


def main(path: str, refereed: str = "48") -> None:
    close = read_prices(path).close.dropna(axis="columns")
    accounts = [ordinary_account(close, seed) for seed in range(ACCOUNTS)]
    runs, units = [], []
    for seed, account in enumerate(accounts):
        # Our plans and the reference MILP take turns, so that both meet the same load on the machine.
        runs.append(timed(partial(account.plan, QUICK)))
        if seed % 2:
            units.append(timed(partial(as_printed, *drifted_account(close, 9, seed // 2)))[0])
    _show_speed(runs, statistics.median(units))
    _show_scaling()
    _show_quality([(runs[at][1], accounts[at].plan(REFEREE)) for at in range(int(refereed))])


if __name__ == "__main__":
    main(*sys.argv[1:])
