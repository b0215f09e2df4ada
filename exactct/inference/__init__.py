"""Tests of hypotheses: exact conditional tests, the power divergences, stratified and paired tests.

Kernels (`hypergeometric`, `tilting`, `network`, `simulation`) know counts and no labels. Each
public call has a module with its result, and a `*_report` module with its wording.
"""
