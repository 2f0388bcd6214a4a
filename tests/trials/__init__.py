"""The trials: for every check, sound banks and banks with the fault that it is for."""

from trials import calibration, factors, overrides, ranking, raters, review, stability, worlds

_MODULES = (calibration, worlds, ranking, factors, stability, overrides, raters, review)
SCENARIOS = {module.__name__.removeprefix("trials."): module.SCENARIOS for module in _MODULES}
