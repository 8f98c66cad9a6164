import math

import pytest

from stpod_fenicsx.digits import significant, with_error


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (1507362.4, 4, "1507000"),
        (621.0, 2, "620"),
        (0.30000000004, 6, "0.3"),
        (-0.0, 4, "0"),
        (1.23456e-7, 3, "1.23e-07"),
        (2.1e11, 4, "2.1e+11"),
        (math.nan, 4, "nan"),
    ],
)
def test_significant_digits(value, digits, text):
    assert significant(value, digits) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1088.37, 83.2, "1088 ± 83"),
        (1507362.4, 24100, "1507000 ± 24000"),
        (0.41234, 0.0996, "0.41 ± 0.1"),
        (-0.0004, 0.3, "0 ± 0.3"),
        (0.645123456, 1e-15, "0.645123 ± 5e-07"),
        (103310.868, 0.068, "103311 ± 0.5"),
        (0.645123456, 0, "0.6451 ± 0"),
        (0.645123456, math.nan, "0.6451"),
        (math.inf, 1, "inf ± 1"),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, text):
    assert with_error(value, error) == text
