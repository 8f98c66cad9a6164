"""Numbers as tables and sentences print them: no more digits than they are good for."""

import math

FIGURE_DIGITS = 4  # of a simulated result, which the mesh seldom gives to better than 0.1 %
SETTING_DIGITS = 6  # of a number that the user gave, or may type in again


def significant(value: float, digits: int = FIGURE_DIGITS) -> str:
    """The value to so many significant digits, with an exponent only if it is very large or very small.

    1507362 gives "1507000", and 620 to two digits gives "620".
    """
    rounded = float(f"{value:.{digits}g}") + 0.0  # adding zero turns -0 into 0
    return f"{rounded:.{max(digits, 9)}g}"


def to_error(value: float, error: float) -> str:
    """The value up to the place of its error's second digit: 1088.37 gives "1088" if the error is 83.

    An error that is zero or unknown leaves the digits of any other result.
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return significant(value)
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    return significant(round(float(value), places), SETTING_DIGITS)


def with_error(value: float, error: float) -> str:
    """The value and its error, such as "1088 ± 83". An unknown error is left out.

    No error is shown as smaller than what the value's last digit hides.
    """
    text = to_error(value, error)
    if error > 0 and value and math.isfinite(value):
        error = max(error, 5 * 10.0 ** (math.floor(math.log10(abs(value))) - SETTING_DIGITS))
    return text if math.isnan(error) else f"{text} ± {significant(error, 2)}"
