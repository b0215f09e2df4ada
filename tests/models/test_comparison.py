import numpy as np
import pytest
from scipy.stats import chi2

import exactct as ct
from tests.r_results import R_RESULTS, r_table


def test_the_deviance_table_of_the_notes_first_example():
    result = ct.analysis_of_deviance(ct.dataset("student_views"))
    assert (round(result.null_deviance, 3), result.null_df) == (1304.218, 19)
    rows = [
        (s.term, s.df, round(s.deviance, 3), s.residual_df, round(s.residual_deviance, 3))
        for s in result.steps
    ]
    assert rows == [("view", 3, 166.243, 16, 1137.975), ("region", 4, 1057.785, 12, 80.190)]


@pytest.mark.parametrize("margins", ["B*C + A*C + A*B", [("B", "C"), (0, 2), (0, 1)]])
def test_terms_enter_by_size_and_then_as_written(margins):
    result = ct.analysis_of_deviance(ct.dataset("mood"), margins)
    assert [step.term for step in result.steps] == ["B", "C", "A", "B*C", "A*C", "A*B"]
    assert 0 in sum(step.deviance for step in result.steps) + result.fit.g2 - result.null_deviance


def test_a_nested_test_is_the_difference_of_rs_deviances():
    first, second = R_RESULTS["HairEyeColor"]["fits"]
    (test,) = ct.compare(r_table("HairEyeColor"), 2, 1).tests
    assert (test.smaller, test.larger, test.df) == (1, 0, first["df"] - second["df"])
    assert float(test.g2) == pytest.approx(first["g2"] - second["g2"])
    assert float(test.p_value) == pytest.approx(chi2.sf(float(test.g2), test.df), rel=1e-9, abs=0)


def test_cells_that_only_the_larger_model_holds_at_zero_add_no_df_to_the_test():
    result = ct.compare(r_table("Titanic"), 1, 2)
    assert [model.df for model in result.models] == [25, 10]
    assert result.tests[0].df == 25 - 13  # R's df, as all cells are positive under independence


def test_the_usual_models_of_three_variables_form_a_cube():
    result = ct.compare(ct.dataset("diabetes"))
    assert (len(result.models), len(result.tests)) == (8, 12)
    assert result.best_by_bic.formula == "onset_age*insulin_dependent + family_history"


def test_square_models_are_nested_as_the_textbooks_say():
    table = r_table("Mobility")
    square = (ct.quasi_independence, ct.symmetry, ct.quasi_symmetry)
    result = ct.compare(ct.fit(table), *(model(table) for model in square))
    assert [(t.smaller, t.larger, t.df) for t in result.tests] == [(0, 1, 5), (1, 3, 5), (2, 3, 4)]


def test_method_a_is_one_parameter_more_than_no_three_way_interaction():
    table = ct.dataset("berkeley")
    (test,) = ct.compare(table, 2, ct.maximum_entropy(table, constraints="n[1,1,1]")).tests
    assert (test.smaller, test.df) == (0, 1)


def test_models_that_are_not_nested_get_no_test():
    result = ct.compare(ct.dataset("mood"), "A*B + C", "A*C + B")
    assert result.tests == ()
    assert "No model is a special case" in str(result)


def test_fits_to_different_tables_are_refused():
    with pytest.raises(ct.InputError, match="same table"):
        ct.compare(ct.fit(ct.dataset("mood")), ct.fit(ct.dataset("diabetes")))


def test_too_many_terms_are_refused_with_an_alternative():
    with pytest.raises(ct.OverBudget, match="use compare"):
        ct.analysis_of_deviance(ct.Table(np.ones((2,) * 8, int)), 8)
