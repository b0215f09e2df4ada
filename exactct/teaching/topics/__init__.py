"""The topics of worksheets, one a module: its stories, its questions and their working."""

from exactct.teaching.topics import (
    association,
    bartlett,
    conditional_independence,
    exact_test,
    fixed_cells,
    independence,
    linkset,
    simpson,
)

TOPICS = {
    "independence": independence.TOPIC,
    "exact-test": exact_test.TOPIC,
    "simpson": simpson.TOPIC,
    "conditional-independence": conditional_independence.TOPIC,
    "fixed-cells": fixed_cells.TOPIC,
    "bartlett": bartlett.TOPIC,
    "linkset": linkset.TOPIC,
    "association": association.TOPIC,
}
