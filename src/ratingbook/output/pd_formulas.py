"""The rule for PDs as spreadsheet formulas, each beside the value that the package computed.

In a formula, a name in braces is another step of the same subject. A yearly step ends in ``_t``. It
stands for the same period within another yearly step, and for all periods elsewhere or after
``all_``. ``{own}`` picks the subject's rows of the counts, whose columns are ``{n}``, ``{d}`` and
so on. Names without braces are cells of the sheet Settings.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ratingbook.methods.backtesting.pd_bounds import NORMAL_TEST_PERIODS, RatioBounds
from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import Tested
from ratingbook.study.subjects import Kind, Sample
from ratingbook.verdicts.backtesting.pd_outcomes import outcomes_of
from ratingbook.verdicts.pd_rule import FEWEST_DEFAULTS_FOR_RED

NO_VALUE = "–"

COUNT = "#,##0"
AMOUNT = "#,##0.00"
RATE = "0.000%"
BOUND = "0.0000"
FINE = "0.000000"


@dataclass(frozen=True)
class Step:
    """One row of a sheet, or one row for each period if `values` is a matrix.

    `values` has an entry, or a row, for each subject. A step without a `formula` is an input.
    """

    key: str
    label: str
    formula: str
    values: Any
    number_format: str = BOUND

    @property
    def is_yearly(self) -> bool:
        return np.ndim(self.values) == 2


def steps_of(tested: Tested, bank: schema.Bank) -> dict[str, list[Step]]:
    """The steps for the subjects of one kind, under the headings of their sections."""
    own = tested.counts.own
    table = tested.table
    tail = tested.thresholds.level / 2
    red_level = table["red_level"].iloc[0]
    sections = {
        "Result": _result(tested, bank),
        "Counts and correlation": [
            *_totals(tested),
            *_ratio(own, "", "E_t", _correlation(tested, bank)),
        ],
        "The interval: each bound at half of the level of the tests": [
            *_lower_bound(own, "", "", "level/2", tail),
            *_upper_bound(own, tail),
        ],
        "The bounds at the level for red, and for amber": [
            *_levels(tested),
            *_lower_bound(own, "", "red_", "{red_level}", red_level),
        ],
        "Against the other grades or segments": [],
        "Period by period": [*_yearly_counts(tested, bank), *_yearly_terms(own, "", "E_t")],
        "Period by period, against the others": [],
    }
    if tested.counts.count > 1:
        moved = tested.counts.against_the_others
        sections["Against the other grades or segments"] = [
            *_ratio(moved, "moved_", "moved_E_t", [_correlation_against_the_others(tested)]),
            *_lower_bound(moved, "moved_", "moved_", "{red_level}", red_level),
        ]
        sections["Period by period, against the others"] = [
            *_the_others(tested),
            *_yearly_terms(moved, "moved_", "moved_E_t"),
        ]
    return sections


def _with_pds(formula: str) -> str:
    """A subject whose PDs are all 0 has no ratio."""
    return f'IF({{E}}>0,{formula},"{NO_VALUE}")'


def _result(tested: Tested, bank: schema.Bank) -> list[Step]:
    table = tested.table.replace(np.inf, np.nan)
    outcomes = outcomes_of(tested, bank)
    material = "ROUND({R},9)>=material_ratio"
    red = (
        f"AND({material},{{defaults}}>={FEWEST_DEFAULTS_FOR_RED},"
        'OR({red_lower}>1,AND({out_of_line}="yes",{lower}>1)))'
    )
    amber = f'OR({{lower}}>1,AND({material},{{amber_lower}}>1),{{out_of_line}}="yes")'
    if tested.sample.name is Sample.LAST_THREE:
        amber = "{lower}>1"
    if tested.sample.spans_a_change:
        red = "FALSE()"
    status = (
        'IF({E}=0,IF({defaults}>0,"red","inconclusive"),'
        f'IF({red},"red",IF({amber},"amber",IF({{upper}}<tolerance,"green","inconclusive"))))'
    )
    out_of_line = '"no"'
    if tested.counts.count > 1:
        conditions = "AND(ROUND({moved_R},9)>=material_ratio,{moved_lower}>1,{R}>1)"
        out_of_line = f'IF({{E}}=0,"no",IF({conditions},"yes","no"))'
    is_out_of_line = np.where(table["stands_out"], "yes", "no")
    steps = [
        Step("status", "Status", status, [str(outcome.status) for outcome in outcomes]),
        Step("ratio", "Default rate over PD", "{R}", table["estimate"]),
        Step("from", "Its interval, from", "{lower}", table["lower"]),
        Step("to", "Its interval, to", "{upper}", table["upper"]),
        Step("for_red", "Lower bound at the level for red", "{red_lower}", table["red_lower"]),
        Step("out_of_line", "Out of line with the others", out_of_line, is_out_of_line),
        Step(
            "jeffreys_p",
            "Jeffreys p-value, as in the ECB's instructions",
            "IF({E}>0,BETADIST({p},{shape_a},{shape_b}),0)",
            table["jeffreys_p"],
        ),
    ]
    if outcomes[0].policy_status:
        formula = (
            'IF(AND({E}=0,{defaults}=0),"inconclusive",IF({jeffreys_p}<=jeffreys_red,"red",'
            'IF({jeffreys_p}<=jeffreys_amber,"amber","green")))'
        )
        statuses = [str(outcome.policy_status) for outcome in outcomes]
        steps.insert(0, Step("policy", "Status by the bank's policy", formula, statuses))
    return steps


def _is_weighted(tested: Tested) -> bool:
    return bool((tested.counts.cells.design_effect != 1).any())


def _total(key: str, tested: Tested) -> str:
    """The sum of a yearly step that the years' factors have not been applied to."""
    return f"SUMPRODUCT({{factor_t}},{{{key}}})" if tested.counts.years_alike else f"SUM({{{key}}})"


def _totals(tested: Tested) -> list[Step]:
    counts = tested.counts
    own = counts.own
    occurred = "SUM({actual_D_t})" if counts.years_alike else "{D}"
    steps = [
        Step("defaults", "Defaults that occurred", occurred, counts.defaults.sum(axis=1), COUNT),
        Step("N", "N = Σ N(t): obligors", "SUM({N_t})", own.obligors.sum(axis=1), COUNT),
        Step("D", "D = Σ D(t): defaults", "SUM({D_t})", own.defaults.sum(axis=1), AMOUNT),
    ]
    size = "{N}"
    defaults = "{D}"
    if _is_weighted(tested):
        formula = f"IF({{E}}>0,{_total('effect_t', tested)}/{{E}},1)"
        steps.append(Step("effect", "Design effect of the weights", formula, own.design_effect))
        size += "/{effect}"
        defaults += "/{effect}"
    shape_a, shape_b = own.beta_shapes
    return [
        *steps,
        Step("shape_a", "a = D + ½", f"{defaults}+0.5", shape_a, AMOUNT),
        Step("shape_b", "b = N − D + ½", f"{size}-{defaults}+0.5", shape_b, AMOUNT),
        Step(
            "q",
            "q = Φ⁻¹(B(½)), with B the quantile of Beta(a, b)",
            "NORMSINV(BETAINV(0.5,{shape_a},{shape_b}))",
            own.median_probit,
        ),
    ]


def _correlation(tested: Tested, bank: schema.Bank) -> list[Step]:
    own = tested.counts.own
    rho = "asset_correlation"
    if isinstance(bank.settings.asset_correlation, str):
        rho = f"{_total('rho_t', tested)}/{{E}}"
    as_one_grade = "{N}*NORMDIST(NORMSINV({p}),0,1,FALSE())"
    has_pds = own.expected.sum(axis=1) > 0
    return [
        Step(
            "L",
            "L = Σ n φ(Φ⁻¹(PD)) / (N φ(Φ⁻¹(p)))",
            _with_pds(f"{_total('density_t', tested)}/({as_one_grade})"),
            np.where(has_pds, own.loading, np.nan),
        ),
        Step(
            "rho",
            "ρ: the asset correlation",
            _with_pds(f'{rho}*IF(philosophy="point_in_time",unforeseen_share,1)'),
            own.asset_correlation,
        ),
    ]


def _ratio(bounds: RatioBounds, prefix: str, expected: str, rho: list[Step]) -> list[Step]:
    """The estimate, the steps to `rho`, and what is left of that. Keys start with `prefix`."""
    E, R, k = (f"{{{prefix}{key}}}" for key in ("E", "R", "k"))
    spread = f"SQRT(SUM({{{prefix}spread_t}})*{k}/(1-{k}))/{R}"
    usable = f'AND(COUNTIF({{{expected}}},">0")>={NORMAL_TEST_PERIODS},{{D}}>0)'
    return [
        Step(
            f"{prefix}E",
            "E = Σ E(t): expected defaults",
            f"SUM({{{expected}}})",
            bounds.expected.sum(axis=1),
            AMOUNT,
        ),
        Step(f"{prefix}R", "R = D / E", _with_pds(f"{{D}}/{E}"), bounds.estimate),
        Step(f"{prefix}p", "p = E / N: the mean PD", f"{E}/{{N}}", bounds.mean_pd, RATE),
        Step(f"{prefix}T", "T: periods", f'COUNTIF({{{expected}}},">0")', bounds.periods, COUNT),
        Step(
            f"{prefix}k",
            "k = Σ Σ w(t) w(u) θ^|t − u|",
            _with_pds(f"SUM({{{prefix}k_t}})"),
            bounds.variance_share,
        ),
        *rho,
        Step(
            f"{prefix}r",
            "r = ρ L² k",
            _with_pds(f"{{{prefix}rho}}*{{L}}^2*{k}"),
            bounds.correlation,
            FINE,
        ),
        Step(
            f"{prefix}s",
            "s = √(Σ w(t) (D(t) / E(t) − R)² k / (1 − k)) / R",
            _with_pds(f'IF({usable},{spread},"{NO_VALUE}")'),
            bounds.standard_error,
        ),
    ]


def _lower_bound(
    bounds: RatioBounds, of: str, prefix: str, level_formula: str, level: float
) -> list[Step]:
    """The three tests at one level, for the `_ratio` whose keys start with `of`."""
    R, p, r, s, T = (f"{{{of}{key}}}" for key in ("R", "p", "r", "s", "T"))
    quantile = f"BETAINV({level_formula},{{shape_a}},{{shape_b}})"
    margin = f"SQRT((1-{r})*{{{prefix}c}}^2+NORMSINV({level_formula})^2*{r})"
    student = f"TINV(2*{level_formula},{T}-1)"
    tests = f"{{{prefix}jeffreys}},MAX({{{prefix}vasicek}},{{{prefix}normal}})"
    return [
        Step(
            f"{prefix}jeffreys",
            "Jeffreys test: B(α) / p",
            _with_pds(f"{quantile}/{p}"),
            bounds.jeffreys(level),
        ),
        Step(
            f"{prefix}c",
            "c = q − Φ⁻¹(B(α))",
            f"{{q}}-NORMSINV({quantile})",
            bounds.sampling_distance(level),
        ),
        Step(
            f"{prefix}vasicek",
            "Vasicek test: Φ(q √(1 − r) − √((1 − r) c² + z² r)) / p",
            _with_pds(f"NORMSDIST(SQRT(1-{r})*{{q}}-{margin})/{p}"),
            bounds.vasicek(level),
        ),
        Step(
            f"{prefix}normal",
            "Normal test: R exp(−t s)",
            f'IF(ISNUMBER({s}),{R}*EXP(-{student}*{s}),"{NO_VALUE}")',
            bounds.normal(level),
        ),
        Step(
            f"{prefix}lower",
            "Lower bound: MIN(R, Jeffreys, MAX(Vasicek, normal))",
            _with_pds(f"MIN({R},{tests})"),
            bounds.lower(level),
        ),
    ]


def _upper_bound(bounds: RatioBounds, level: float) -> list[Step]:
    margin = "SQRT((1-{r})*{upper_c}^2+NORMSINV(level/2)^2*{r})"
    return [
        Step(
            "upper_c",
            "c = Φ⁻¹(B(1 − α)) − q",
            "NORMSINV(BETAINV(1-level/2,{shape_a},{shape_b}))-{q}",
            bounds.sampling_distance(1 - level),
        ),
        Step(
            "upper",
            "Upper bound: MAX(R, Φ(q √(1 − r) + √((1 − r) c² + z² r)) / p)",
            _with_pds(f"MAX({{R}},NORMSDIST(SQRT(1-{{r}})*{{q}}+{margin})/{{p}})"),
            bounds.upper(level),
        ),
    ]


def _levels(tested: Tested) -> list[Step]:
    table = tested.table.replace(np.inf, np.nan)
    count = tested.counts.count
    budget = "budget_share*level" if tested.is_longest else "strong_level"
    amber_level = "level/2/IF(adjust_for_many_grades,{S},1)"
    return [
        Step("S", "S: subjects of this kind", "", [count] * count, COUNT),
        Step(
            "amber_lower",
            "Jeffreys bound for amber",
            _with_pds(f"BETAINV({amber_level},{{shape_a}},{{shape_b}})/{{p}}"),
            table["amber_lower"],
        ),
        Step("red_level", "α for red", f"{budget}/{{S}}", table["red_level"], "0.0000%"),
    ]


def _correlation_against_the_others(tested: Tested) -> Step:
    formula = "grade_correlation"
    if tested.kind is Kind.SEGMENT:
        formula = _with_pds(f"MIN({formula}+{{rho}}*(1-segment_correlation)*{{S}}/({{S}}-1),0.99)")
    correlations = tested.counts.against_the_others.asset_correlation
    return Step("moved_rho", "ρ that is left, given the others", formula, correlations)


def _yearly_counts(tested: Tested, bank: schema.Bank) -> list[Step]:
    counts = tested.counts
    prefix = "actual_" if counts.years_alike else ""
    steps = [
        Step(f"{prefix}N_t", "N(t): obligors", "SUMPRODUCT({own}{n})", counts.obligors, COUNT),
        Step(f"{prefix}D_t", "D(t): defaults", "SUMPRODUCT({own}{d})", counts.defaults, COUNT),
        Step(
            f"{prefix}E_t",
            "E(t) = Σ n PD: expected defaults",
            "SUMPRODUCT({own}{n}*{pd})",
            counts.expected,
            AMOUNT,
        ),
        Step(
            "density_t",
            "Σ n φ(Φ⁻¹(PD))",
            "SUMPRODUCT({own}{n}*{density})",
            counts.densities,
            AMOUNT,
        ),
    ]
    if isinstance(bank.settings.asset_correlation, str):
        formula = "SUMPRODUCT({own}{n}*{pd}*{basel})"
        steps.append(Step("rho_t", "Σ n PD ρ", formula, counts.correlation_sums))
    if _is_weighted(tested):
        formula = "SUMPRODUCT({own}{n}*{pd}*{design_effect})"
        steps.append(Step("effect_t", "Σ n PD × design effect", formula, counts.design_effect_sums))
    if counts.years_alike:
        steps += _years_alike(tested)
    return steps


def _years_alike(tested: Tested) -> list[Step]:
    counts = tested.counts
    own = counts.own
    inverse = np.divide(1, counts.obligors, np.zeros_like(counts.obligors), where=own.obligors > 0)
    harmonic_mean = 'COUNTIF({all_actual_N_t},">0")/SUM({all_inverse_t})'
    return [
        Step("inverse_t", "1 / N(t)", "IF({actual_N_t}>0,1/{actual_N_t},0)", inverse, "0.00E+00"),
        Step(
            "factor_t",
            "Factor that gives each year the harmonic mean of N(t)",
            f"{harmonic_mean}*{{inverse_t}}",
            counts.year_factors,
        ),
        Step("N_t", "N(t) times that factor", "{factor_t}*{actual_N_t}", own.obligors, COUNT),
        Step("D_t", "D(t) times that factor", "{factor_t}*{actual_D_t}", own.defaults, AMOUNT),
        Step("E_t", "E(t) times that factor", "{factor_t}*{actual_E_t}", own.expected, AMOUNT),
    ]


def _yearly_terms(bounds: RatioBounds, prefix: str, expected: str) -> list[Step]:
    w = f"{{{prefix}w_t}}"
    E_t = f"{{{expected}}}"
    # Excel has no value for 0^0, so independent years are written apart.
    neighbours = f"IF(theta=0,{w},SUMPRODUCT({{all_{prefix}w_t}},theta^ABS({{all_t}}-{{t}})))"
    return [
        Step(f"{prefix}w_t", "w(t) = E(t) / E", _with_pds(f"{E_t}/{{{prefix}E}}"), bounds.weights),
        Step(
            f"{prefix}k_t",
            "w(t) Σ w(u) θ^|t − u|",
            _with_pds(f"{w}*{neighbours}"),
            bounds.variance_terms,
        ),
        Step(
            f"{prefix}spread_t",
            "w(t) (D(t) / E(t) − R)²",
            f"IF({E_t}>0,{w}*({{D_t}}/{E_t}-{{{prefix}R}})^2,0)",
            bounds.spread_terms,
        ),
    ]


def _the_others(tested: Tested) -> list[Step]:
    counts = tested.counts
    actual = "actual_" if counts.years_alike else ""
    factor = "{factor_t}*" if counts.years_alike else ""
    size = f"(SUM({{n}})-{{{actual}N_t}}+1)"
    defaults = f"(SUM({{d}})-{{{actual}D_t}}+0.5)"
    expected = f"(SUMPRODUCT({{n}}*{{pd}})-{{{actual}E_t}}+0.5)"
    return [
        Step(
            "by_multiple_t",
            "E(t) (D° + ½) / (E° + ½), where ° marks the others",
            f"{{E_t}}*{defaults}/{expected}",
            counts.expected_by_multiple,
            AMOUNT,
        ),
        Step(
            "shift_t",
            "Shift: Φ⁻¹((D° + ½) / (N° + 1)) − Φ⁻¹((E° + ½) / (N° + 1))",
            f"NORMSINV({defaults}/{size})-NORMSINV({expected}/{size})",
            counts.probit_shifts,
        ),
        Step(
            "by_shift_t",
            "Σ n Φ(Φ⁻¹(PD) + shift)",
            f"{factor}SUMPRODUCT({{own}}{{n}}*({{pd}}>0)*NORMSDIST({{probit}}+{{shift_t}}))",
            counts.expected_by_shift,
            AMOUNT,
        ),
        Step(
            "moved_E_t",
            "E(t) given the others: the way with the larger sum",
            "IF(SUM({all_by_shift_t})>SUM({all_by_multiple_t}),{by_shift_t},{by_multiple_t})",
            counts.against_the_others.expected,
            AMOUNT,
        ),
    ]
