"""Tests: exact conditional tests, power divergences, stratified and paired tests."""
