"""Random small tables for property tests."""

import math

import numpy as np
from hypothesis import strategies as st

import exactct as ct


@st.composite
def tables(draw, shapes=((2, 2, 2), (2, 3, 2), (3, 3, 2), (2, 2, 2, 2)), least=0, most=9):
    """A table of one of `shapes`, with counts from `least` to `most`, not all zero."""
    shape = draw(st.sampled_from(shapes))
    size = math.prod(shape)
    counts = draw(st.lists(st.integers(least, most), min_size=size, max_size=size).filter(any))
    return ct.Table(np.reshape(counts, shape))
