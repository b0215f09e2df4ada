"""What a result says, as headings, formulas, grids and figures, and one renderer a format.

Renderers know documents, never results. A plain string is always text: no renderer reads markup
in it, so users' labels may go anywhere that a string can.
"""
