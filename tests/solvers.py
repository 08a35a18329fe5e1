"""HiGHS as a user would run it, on a model file alone."""

import highspy


def optimum_of_file(path):
    """The least cost, each column's value by name, and the rows' names."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    model, x = highs.getLp(), highs.getSolution().col_value
    values = dict(zip(model.col_names_, x, strict=True))
    return highs.getInfo().objective_function_value, values, list(model.row_names_)
