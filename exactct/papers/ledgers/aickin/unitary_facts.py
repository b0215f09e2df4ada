"""The expressions of unitary algebra that facts (1) to (5) of section 6.1 speak of."""

import sympy

from exactct.linksets.unitary import excess, exp, log, or_


def terms() -> dict[str, sympy.Expr]:
    """Every r >= 0 is the unitary logarithm of some u < 1, so logarithms serve as exponents."""
    u, v, w = sympy.symbols("u v w")
    return {
        "u_or_v": or_(u, v),
        "v_or_u": or_(v, u),
        "grouped_left": or_(or_(u, v), w),
        "grouped_right": or_(u, or_(v, w)),
        "u_or_0": or_(u, 0),
        "u_or_1": or_(u, 1),
        "log_of_u_or_v": log(or_(u, v)),
        "exp_of_log_u": exp(log(u)),
        "exp_of_sum_of_logs": exp(log(u) + log(v)),
        "u_less_v": excess(u, v),
        "u_or_v_less_v": excess(or_(u, v), v),
    }
