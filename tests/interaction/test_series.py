import math
from itertools import combinations, permutations, product

import mpmath
import pytest
import sympy

import exactct as ct

p1, p2, p3, D12, D13, D23 = sympy.symbols("p1 p2 p3 D12 D13 D23")
u1, u2, u3 = (1 - 2 * p for p in (p1, p2, p3))


def test_each_1_is_teuschers_equation_18():
    printed = 64 * u1 * u2 * u3 * D12 * D13 * D23
    printed += 4 * u1 * D12 * D13 + 4 * u2 * D12 * D23 + 4 * u3 * D13 * D23
    printed += p3 * D12 + p2 * D13 + p1 * D23 + p1 * p2 * p3
    assert sympy.expand(ct.interaction_series(3, each=1).expr - printed) == 0


def test_each_2_has_teuschers_largest_term():
    series = sympy.Poly(ct.interaction_series(3, each=2).expr, D12, D13, D23)
    top = series.coeff_monomial(D12**2 * D13**2 * D23**2)
    assert sympy.expand(top + 29 * 2**12 * u1 * u2 * u3) == 0


def _error(series, step, centre):
    """The series minus the true first cell, at `step` times a fixed direction from the centre."""
    n = series.n
    sets = [s for size in range(1, n) for s in combinations(range(n), size)]
    values = {s: step * mpmath.sin(1 + 3 * k) / 2 ** len(s) for k, s in enumerate(sets)}
    for i in range(n):
        values[i,] = centre[i] if series.moments_only else centre[i] + values[i,]
    moments = {(): 1, **{s: values[s] for s in sets[n:]}}
    levels = list(product((1, -1), repeat=n))

    def cell(signs):
        means = [values[i,] if way == 1 else 1 - values[i,] for i, way in enumerate(signs)]
        return sum(
            d * math.prod(signs[i] if i in s else means[i] for i in range(n))
            for s, d in moments.items()
        )

    cells = [(math.prod(signs), cell(signs)) for signs in levels]
    shift = mpmath.findroot(
        lambda d: sum(w * mpmath.log(c + w * d) for w, c in cells), (0, step**2)
    )
    point = {symbol: values[s] for symbol, s in zip(series.symbols, sets)}

    def value(e):
        if e.is_Symbol or e.is_Rational:
            return point[e] if e.is_Symbol else mpmath.mpf(e.p) / e.q
        parts = list(map(value, e.args))
        return sum(parts) if e.is_Add else math.prod(parts) if e.is_Mul else pow(*parts)

    return abs(value(series.expr) - cells[0][1] - shift)


@pytest.mark.parametrize(
    ("n", "degree", "moments_only"),
    [(3, 2, False), (3, 6, False), (4, 6, False), (5, 3, False), (3, 4, True), (4, 3, True)],
)
def test_the_error_against_the_true_root_shrinks_at_the_next_order(n, degree, moments_only):
    series = ct.interaction_series(n, degree=degree, moments_only=moments_only)
    with mpmath.workdps(90):
        centre = [mpmath.mpf(2 + i if moments_only else 5) / 10 for i in range(n)]
        coarse, fine = (_error(series, mpmath.mpf(10) ** -k, centre) for k in (6, 7))
        assert float(mpmath.log10(coarse / fine)) == pytest.approx(degree + 1, abs=0.01)


def test_each_1_for_four_variables_agrees_with_the_multilinear_terms_of_degree_6():
    each, total = (ct.interaction_series(4, **k).expr for k in ({"each": 1}, {"degree": 6}))
    multilinear = {term for term in total.args if not term.has(sympy.Pow)}
    low = {term for term in each.args if len(term.free_symbols) <= 6}
    assert low == multilinear
    assert len(low) < len(each.args)


def test_the_general_engine_gives_the_same_series_from_bartletts_equation():
    table, p111 = ct.coordinate_table("2x2x2", "ld"), sympy.Symbol("p111")
    even, odd = (math.prod(c for at, c in table.items() if sum(at) % 2 == k) for k in (0, 1))
    about = {p111: "1/8", **dict.fromkeys((p1, p2, p3), 0.5), **dict.fromkeys((D12, D13, D23), 0)}
    general = ct.implicit_series(even - odd, p111, about, degree=5)
    assert sympy.expand(general - ct.interaction_series(3, degree=5).expr) == 0


def test_permuting_the_orbits_gives_back_the_whole_series():
    series, total = ct.interaction_series(3, degree=6), 0
    for orbit in series.orbits:
        images = {
            orbit.monomial.xreplace(
                {
                    s: sympy.Symbol(
                        s.name[0] + "".join(sorted(order[int(i) - 1] for i in s.name[1:]))
                    )
                    for s in orbit.monomial.free_symbols
                }
            )
            for order in permutations("123")
        }
        assert len(images) == orbit.copies
        total += orbit.coefficient * sum(images)
    in_p = total.xreplace(dict(zip(sympy.symbols("u1:4"), (u1, u2, u3))))
    assert sympy.expand(in_p - series.expr) == 0


@pytest.mark.parametrize(
    ("n", "options"), [(4, {"each": 2}), (5, {"each": 1}), (30, {"degree": 2})]
)
def test_a_series_that_is_too_large_is_refused(n, options):
    with pytest.raises(ct.OverBudget):
        ct.interaction_series(n, **options)
