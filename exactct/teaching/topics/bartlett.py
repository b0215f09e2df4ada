"""Bartlett's cubic for a 2×2×2 table, with a whole root."""

import sympy

from exactct.document import steps
from exactct.document.blocks import Formula, Math, Paragraph
from exactct.document.notation import exact_latex, exact_text
from exactct.interaction.bartlett import bartlett
from exactct.table.table import Table
from exactct.teaching import working
from exactct.teaching.topic import Part, Story, Topic

STORIES = (
    Story(
        "Sowing parsley",
        "A nursery sowed {n} pots of parsley in two kinds of compost. Some of the seed was soaked "
        "overnight first.",
        {"seed": ("soaked", "dry"), "sprouted": ("yes", "no"), "compost": ("loam", "coir")},
    ),
    Story(
        "Revision classes",
        "A college offered a revision class before a resit, and followed the {n} candidates of "
        "two courses.",
        {
            "revision": ("attended", "missed"),
            "result": ("pass", "fail"),
            "course": ("law", "history"),
        },
    ),
    Story(
        "Glued joints",
        "A workshop glued {n} joints in two kinds of wood, clamped some of them, and then loaded "
        "each with the same weight.",
        {"joint": ("clamped", "loose"), "held": ("yes", "no"), "wood": ("oak", "ash")},
    ),
    Story(
        "Appointment reminders",
        "A dentist with two surgeries sent a reminder to some of {n} patients who were due for a "
        "check-up.",
        {"reminder": ("sent", "none"), "came": ("yes", "no"), "surgery": ("east", "west")},
    ),
    Story(
        "Sourdough",
        "A baker made {n} trial loaves from two flours, and let some of them rest overnight.",
        {"rest": ("overnight", "short"), "rise": ("good", "poor"), "flour": ("wheat", "spelt")},
    ),
)

_X = Math("x", "x")


def _written(polynomial: sympy.Expr) -> Math:
    return Math(
        exact_text(polynomial).replace("**", "^").replace("*", " "), exact_latex(polynomial)
    )


def parts(story: Story, table: Table) -> list[Part]:
    result, (first, second, z), x = bartlett(table), table.names, sympy.Symbol("x")
    root, (low, high) = result.d * table.total, (end * table.total for end in result.interval)
    losing, gaining = ([n for cell, n in table.items() if sum(cell) % 2 == odd] for odd in (0, 1))
    left, right = sympy.prod(n - x for n in losing), sympy.prod(n + x for n in gaining)
    cubic = sympy.Poly(right - left, x).primitive()[1]
    shifted = [
        steps.total(n, _X) if sum(c) % 2 else steps.difference(n, _X) for c, n in table.items()
    ]
    sides = [
        steps.product(*(steps.difference(n, _X) for n in losing)),
        steps.product(*(steps.total(n, _X) for n in gaining)),
    ]
    (observed, ratios), (fitted, common) = (
        working.odds_ratios(table),
        working.odds_ratios(result.fitted),
    )
    return [
        Part(
            f"Find the odds ratio of {first} and {second} for each {z}. Does the table show a "
            "three-way interaction?",
            [*observed, Paragraph("The two differ, so the observed table has one.")],
            {"odds_ratios": ratios},
        ),
        Part(
            f"Take x from the cell {working.cell_name(table, (0, 0, 0))}, and change the other "
            "cells so that every two-way margin stays the same. For which x is no cell negative?",
            [
                working.by_stratum(
                    table, "Neighbouring cells must move in opposite ways:", shifted
                ),
                Paragraph(
                    f"The smallest cell that gains x holds {-low}, and the smallest that loses it "
                    f"holds {high}. So x runs from ",
                    low,
                    " to ",
                    high,
                    ".",
                ),
            ],
            {"interval": (low, high)},
        ),
        Part(
            "Write down the condition that the two odds ratios are equal, and reduce it to a cubic "
            "equation in x. Find its root in the range of (b); it is a whole number.",
            [
                Paragraph("Equate the odds ratios and clear the fractions:"),
                Formula(*sides),
                Paragraph("Multiply out:"),
                Formula(_written(sympy.expand(left)), _written(sympy.expand(right))),
                Paragraph("The fourth powers cancel. In lowest terms, what remains is"),
                Formula(_written(cubic.as_expr()), 0),
                Paragraph(
                    f"A whole root must divide {abs(cubic.TC())}. Of the divisors in the range, "
                    "x = ",
                    root,
                    f" makes both sides {left.subs(x, root)}. There is no other root in the range, "
                    "since there the left side only falls and the right side only rises.",
                ),
            ],
            {"cubic": cubic.all_coeffs(), "root": root},
        ),
        Part(
            "Give the table without three-way interaction, its common odds ratio, and Bartlett's "
            "measure D.",
            [
                working.by_stratum(result.fitted, ("Put x = ", root, " into the table of (b):")),
                *fitted,
                Paragraph(
                    f"The first cell holds {abs(root)} {'more' if root > 0 else 'fewer'} than it "
                    "would without the interaction. As a share of the total:"
                ),
                Formula(Math("D", "D"), Math("x/n", r"\frac{x}{n}"), result.d),
            ],
            {
                "fitted": result.fitted,
                "common_odds_ratio": common[table.levels[2][0]],
                "d": result.d,
            },
        ),
    ]


def _suits(table: Table) -> bool:
    """The treatments of the stories do no harm in either stratum."""
    return all(ratio >= 1 for ratio in working.odds_ratios(table)[1].values())


TOPIC = Topic(
    "Three-way interaction",
    [
        Paragraph(
            "A 2×2 table with rows a, b and c, d has the odds ratio ad/(bc). A 2×2×2 table has no "
            "three-way interaction if its two strata have the same odds ratio. Bartlett's measure "
            "is D = x/n, where n is the total, and x is the excess of the first cell over that of "
            "the table with the same two-way margins and no such interaction."
        )
    ],
    STORIES,
    ["rational-root"],
    parts,
    "ct.bartlett(table)",
    _suits,
    working.by_stratum,
)
