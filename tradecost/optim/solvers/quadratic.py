"""Convex quadratic programs (QPs). This is the only module that imports the PIQP solver."""

from dataclasses import dataclass

import numpy as np

from tradecost.core import Floats
from tradecost.errors import SolverError

# PIQP's tolerances are far tighter than SOLVER_TOLERANCE, so that rounded weights still pass their check.
_TIGHT = {"eps_abs": 1e-9, "eps_duality_gap_abs": 1e-9, "eps_rel": 1e-11, "eps_duality_gap_rel": 1e-11}
_REFINED = {"iterative_refinement_always_enabled": True, "preconditioner_scale_cost": True}
# PIQP fails only through rounding error, so a failed solve is retried with each of these settings in turn.
_ATTEMPTS = (_TIGHT, _TIGHT | _REFINED, _REFINED)


@dataclass(frozen=True)
class QuadraticSolution:
    """A QP's solution and dual prices.

    At the optimum, the objective's gradient is `budget_price * budget + row_prices @ rows + bound_prices`.
    """

    x: Floats
    budget_price: float
    row_prices: Floats
    bound_prices: Floats


def minimise_quadratic(
    hessian: Floats, slope: Floats, budget: Floats, rows: Floats, least: Floats, bounds: tuple[Floats, Floats]
) -> QuadraticSolution:
    """Minimise `x @ hessian @ x / 2 + slope @ x`, where `budget @ x == 1` and `rows @ x >= least`.

    The problem must be feasible and bounded.
    """
    import piqp  # PIQP imports SciPy, which is slow, so it is imported only when a QP is solved.

    hessian, budget, rows = map(np.asfortranarray, (hessian, budget[None, :], rows))
    for settings in _ATTEMPTS:
        solver = piqp.DenseSolver()
        for name, value in settings.items():
            setattr(solver.settings, name, value)
        solver.setup(hessian, slope, budget, np.ones(1), rows, least, np.full(len(least), np.inf), *bounds)
        status, result = solver.solve(), solver.result
        # A solve that hit PIQP's iteration limit can still guide a search, and final weights are checked.
        if status in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) and np.isfinite(result.x).all():
            x, bound_prices = np.array(result.x), np.array(result.z_bl) - result.z_bu
            return QuadraticSolution(x, -float(result.y[0]), np.array(result.z_l), bound_prices)
    raise SolverError(
        "rounding error kept the weights from being computed; check that alpha and the covariance are in "
        "fractions, and that the risk tolerance is not extreme"
    )
