"""What ``bank.yml`` may hold. The guide's reference is generated from these descriptions."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_serializer, model_validator

from ratingbook.methods.core.options import EXPOSURE_CLASSES, PD_FLOORS, SIGMA_FLOOR, Philosophy
from ratingbook.reading.cells.numbers import setting_number
from ratingbook.reading.options import Block, Source, Text, option
from ratingbook.settings.exclusions import ExclusionKind, kind_named
from ratingbook.wording import suggestion

FORMAT = 1


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _exposure_class(name: str, wanted: str = "a class") -> str:
    if name.lower() not in EXPOSURE_CLASSES:
        raise ValueError(f"give {wanted}. {suggestion(name, EXPOSURE_CLASSES)}")
    return name.lower()


def _correlation(value: Any) -> Any:
    if isinstance(value, str) and value[:1].isalpha():
        return _exposure_class(value, "a number or a class")
    number = setting_number(value)
    if not isinstance(number, int | float) or not 0 <= number < 1:
        raise ValueError("must be at least 0 and below 1, such as 0.12 or 12%")
    return number


def _exclusion_kind(value: Any) -> ExclusionKind:
    name = str(value).lower().replace(" ", "_")
    if name not in list(ExclusionKind):
        raise ValueError(f"give a kind of exclusion. {suggestion(name, ExclusionKind)}")
    return ExclusionKind(name)


def _month_and_day(text: str) -> str:
    try:
        return datetime.datetime.strptime(f"2000-{text}", "%Y-%m-%d").strftime("%m-%d")
    except ValueError:
        raise ValueError("give the month and then the day, such as 12-31") from None


def _pairs(value: Any) -> Any:
    return {"true": "search", "false": []}.get(str(value).lower(), value)


Texts = Annotated[list[Text], BeforeValidator(_listed)]
Number = Annotated[float, BeforeValidator(setting_number), Field(allow_inf_nan=False)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Horizon = Annotated[int, Field(ge=1, le=120)]
Direction = Literal["high_is_risky", "high_is_safe"]


class Rated(Source):
    """These keys name grades that are no rating. They serve `portfolio` and `panel`."""

    in_default: Texts = option(
        [], "More labels for obligors already in default, besides `D` and `SD`."
    )
    not_rated: Texts = option(
        [], "More labels for obligors without a rating, besides `NR` and `WR`."
    )


class Portfolio(Rated):
    """The rated obligors and their outcomes."""

    default_values: Texts = option(
        [], "The outcomes that mean default, if not 1, yes, true or bad."
    )
    non_default_values: Texts = option([], "The outcomes that mean survival, if there are several.")
    period: Text | None = option(
        None, "The period to validate: the latest unless given. `all` pools."
    )
    first_period: Text | None = option(
        None, "The earliest period to use. Those before it are accounted for, and in no test."
    )
    score_direction: Direction | None = option(None, "Taken from the grades or PDs unless given.")
    challenger_direction: Direction | None = option(None, "Taken from the rating unless given.")
    factors: Texts = option([], "The headings of the risk factors to analyse.")
    factor_directions: dict[Text, Direction] = option(
        {}, "The direction that economics expects of a factor. Taken from the rating unless given."
    )
    text_factors: Texts = option([], "Factors that are categories although they look like numbers.")
    external_scale: Any = option(
        None, "For each external rating: your grade, or its PD. A mapping, or a file with the PDs."
    )
    other_model: Texts = option(
        [], "Labels for obligors that moved to another rating model. They count as not rated."
    )
    blank_proposal: Literal["bad_row", "no_override"] = option(
        "bad_row", "What an empty `proposed_grade` means."
    )
    negative_exposure: Literal["bad_row", "zero"] = option(
        "bad_row", "What an exposure below 0 is, such as that of an account in credit."
    )
    unused: Texts = option(
        [], "Headings of unused columns that you have checked. They raise no more doubts."
    )
    missing_values: dict[Text, Texts] | Texts = option(
        [], "Codes such as 9999 that stand for no value: a list, or a list for each heading."
    )
    exclude: dict[Text, Annotated[dict[Text, Texts], Field(min_length=1)]] = option(
        {}, "For each reason, the headings and values of the rows to leave out."
    )
    exclusion_kinds: dict[Text, Annotated[ExclusionKind, BeforeValidator(_exclusion_kind)]] = (
        option(
            {},
            "For a reason under `exclude`, its kind in the returns: `outdated`, `transferred`, "
            "`process_deficiency` or `out_of_scope`.",
        )
    )
    rows: Literal["obligors", "events", "snapshots"] | None = option(
        None, "What a row is. Told from the file unless given."
    )
    default_list: Source | None = option(
        None, "A file with `obligor` and `defaulted_on`, or a block of keys like any table's."
    )
    cohort_date: Annotated[Text, AfterValidator(_month_and_day)] | None = option(
        None, "The day of the year on which cohorts start: `12-31` unless given."
    )
    horizon_months: Horizon = option(12, "The months for which an outcome is followed.")
    observed_until: Text | None = option(
        None, "The last day on which a default would be known. The file's latest date unless given."
    )
    write_cohorts: bool = option(
        False, "Write every obligor of every cohort to `tables/cohort_obligors.csv`."
    )

    @model_validator(mode="after")
    def _kinds_have_reasons(self) -> "Portfolio":
        for reason in self.exclusion_kinds:
            if reason not in self.exclude:
                hint = suggestion(reason, self.exclude) if self.exclude else "Add it there."
                raise ValueError(f'exclusion_kinds names "{reason}", which exclude lacks. {hint}')
        return self

    @property
    def exclusions_by_precedence(self) -> dict[str, dict[str, list[str]]]:
        """A row that meets several counts under the first."""
        reasons = sorted(self.exclude, key=lambda reason: self.kind_of(reason).rank)
        return {reason: self.exclude[reason] for reason in reasons}

    def kind_of(self, reason: str) -> ExclusionKind:
        """The declared kind of a reason under `exclude`, or else the one that it is named for."""
        return self.exclusion_kinds.get(reason) or kind_named(reason)


class Panel(Rated):
    """Several raters' PDs or ratings for overlapping obligors."""

    scale: Any = option(
        None, "Turns the panel's ratings into PDs, if the top-level `scale` does not."
    )
    as_of: Text | None = option(
        None, "With `rated_on`: use each rater's latest rating up to this date."
    )
    group: Texts = option(
        [], "One or more columns that group obligors. Exposure bands are tried too."
    )
    bias: Literal["rater", "group_rater"] | None = option(
        None, "Chosen by `criterion` unless given."
    )
    error: Literal["common", "rater", "group_rater"] | None = option(
        None, "Chosen by `criterion` unless given."
    )
    mean: Literal["common", "group"] | None = option(
        None, "The mean latent score. Chosen too, but common if `bias` and `error` are both given."
    )
    tau: Literal["common", "group"] | None = option(
        None, "The spread of latent scores. Chosen too, but common if `bias` and `error` are given."
    )
    criterion: Literal["bic", "aic"] = option("bic", "Chooses among the models.")
    link: Literal["probit", "logit"] = option("probit", "Turns a PD into a score.")
    pd_floor: Share | None = option(None, "PDs at or below this, such as 0.03%, count as censored.")
    sigma_floor: Share = option(SIGMA_FLOOR, "The lowest sigma or tau that a fit may reach.")
    correlated_raters: Annotated[
        list[tuple[Text, Text]] | Literal["search"], BeforeValidator(_pairs)
    ] = option(
        [], "Pairs of raters with correlated errors, as `[[a, b]]`. `search` tries single pairs."
    )


class History(Source):
    """Default rates by period, with the factors known at the start of each."""

    factors: Texts = option([], "The headings of the factors that predict the default rate.")
    horizon_months: Horizon = option(12, "The months that each default rate covers.")


class Settings(Block):
    """The choices that the methods need."""

    confidence: Share = option(0.95, "The level of intervals and tests.", gt=0.5)
    asset_correlation: Annotated[float | str, BeforeValidator(_correlation)] = option(
        0.12, f"A number, or a class for the Basel formula: {', '.join(EXPOSURE_CLASSES)}."
    )
    year_correlation: Number = option(
        0.3, "How one year's economy correlates with the next's.", ge=0, le=0.99
    )
    segment_correlation: Number = option(
        0.7,
        "How the economies of two segments correlate: 1 if they have no cycles of their own.",
        ge=0,
        le=1,
    )
    philosophy: Philosophy = option(
        "through_the_cycle", "Whether the PDs are averages over the cycle, or follow it."
    )
    exposure_class: Annotated[str, AfterValidator(_exposure_class)] | None = option(
        None, f"The portfolio's class under the Basel rules: {', '.join(EXPOSURE_CLASSES)}."
    )
    maturity: Number = option(2.5, "In years, for the risk weights of all but retail.", ge=1, le=5)
    pds_fitted_on_sample: bool = option(
        False, "If so, chi-square tests lose two degrees of freedom."
    )
    cost_ratio: Number | None = option(
        None,
        "An accepted defaulter's cost over a rejected survivor's. (1 − p) / p unless given.",
        gt=0,
    )
    lgd: Number = option(
        0.45, "The loss given default, where no `lgd` column gives it.", gt=0, le=1
    )
    pd_floor: Number | None = option(
        None,
        "The lowest PD in a risk weight or a proposed scale. That of the class unless given: "
        "0 for sovereign, 0.1% for revolving, and else 0.05%.",
        ge=0,
        lt=1,
    )
    buckets: int = option(
        10,
        "Groups in the Hosmer-Lemeshow test, the log-PD fit and a factor's classes.",
        ge=2,
        le=100,
    )
    anchor_grade: Text | None = option(
        None,
        "The smoothed PD curve meets this grade's rate: the worst with ten defaults unless given.",
    )
    central_tendency: Share | None = option(
        None, "The average PD to scale to. The mean of the periods' default rates unless given."
    )
    low_default_confidence: Annotated[list[Share], BeforeValidator(_listed)] = option(
        [0.5, 0.75, 0.9, 0.95, 0.99, 0.999], "The levels of the most prudent bounds.", max_length=20
    )
    markov_years: Annotated[
        list[Annotated[Number, Field(gt=0, le=100)]], BeforeValidator(_listed)
    ] = option([], "More horizons for `markov_pds.csv`, besides the years 1 to 10.", max_length=100)
    riping_share: Share = option(0.8, "The share of defaults that defines the riping time.")
    override_threshold_grade: Text | None = option(
        None,
        "No overrides at or above this grade, in the what-if. A third down the scale unless given.",
    )
    override_min_notches: int = option(2, "The smallest override allowed, in the what-if.", ge=1)
    large_exposure_share: Share = option(
        0.025, "An exposure is large from this share of its rater's."
    )

    @property
    def class_in_force(self) -> str:
        """The class that gives the risk weights: corporate, unless the settings name one."""
        if self.exposure_class:
            return self.exposure_class
        if isinstance(self.asset_correlation, str):
            return self.asset_correlation
        return "corporate"

    @property
    def floor_in_force(self) -> float:
        """`pd_floor`, or else that of the class."""
        if self.pd_floor is None:
            return PD_FLOORS[self.class_in_force]
        return self.pd_floor


class Development(Block):
    """Values from the model's development, for the supervisory tests."""

    auc: Share | None = option(None, "The AUC at development.")
    sample: Source | None = option(
        None, "A file with the factors of the development sample, to measure their drift against."
    )
    grade_shares: dict[Text, Annotated[Number, Field(ge=0)]] = option(
        {}, "Each grade's share or number of obligors at development."
    )
    concentration_cv: Number | None = option(
        None, "The shares' coefficient of variation. Taken from `grade_shares` unless given.", ge=0
    )


class Rules(Block):
    """The thresholds that turn results into findings."""

    level: Share | None = option(
        None,
        "The level of tests, and a report's budget for a false red: 1 − confidence unless given.",
        lt=0.5,
    )
    strong_level: Share = option(
        0.001, "The risk of a false red in each test that has no share of the budget."
    )
    pd_test: Literal["cycle", "jeffreys"] = option(
        "cycle",
        "What gives the PDs their status: the rule that allows for the credit cycle, or the ECB's "
        "Jeffreys test in the period validated.",
    )
    jeffreys_amber: Share = option(0.05, "With `pd_test: jeffreys`: amber up to this p-value.")
    jeffreys_red: Share = option(0.01, "With `pd_test: jeffreys`: red up to this p-value.")
    power: Share = option(0.8, "The power that the tables ask of a test against `pd_multiple`.")
    pd_multiple: Annotated[Number, Field(ge=1.1, le=100)] | None = option(
        None, "Green rules out this multiple of a PD: 2 unless given, or 1.5 for point-in-time PDs."
    )
    material_ratio: Number = option(
        1.25, "A count or a rate is materially too high from this multiple of its benchmark.", ge=1
    )
    adjust_for_many_grades: bool = option(
        False, "Grades, and segments, share the level of an amber on their PDs."
    )
    min_defaults: int = option(
        20, "A check of ranking or fit needs this many defaults to be green or red.", ge=0
    )
    auc_margin: Share = option(
        0.05, "A fall in AUC is material from here: red needs it, and green rules it out."
    )
    concentration_rise: Number = option(
        0.25, "A rise of the shares' variation by this fraction is amber.", gt=0
    )
    psi_amber: Number = option(0.1, "The stability index is amber from here.", gt=0)
    psi_red: Number = option(0.25, "The stability index is red from here.", gt=0)
    missing_share: Share = option(0.2, "A factor that lacks more than this share is amber.")
    rater_pd_ratio: Number = option(
        1.25, "A significant bias is amber from this ratio of PDs.", ge=1
    )
    external_notches: Number = option(
        0.5, "Optimism against external ratings is material from this mean difference.", gt=0
    )
    useful_powerstat: Share = option(0.1, "A factor is useful from this Powerstat.")
    min_rank_correlation: Share = option(
        0.5, "The lowest sound correlation of grades with next year's, or with external ratings."
    )

    @model_validator(mode="after")
    def _red_is_stricter(self) -> "Rules":
        if self.jeffreys_red > self.jeffreys_amber:
            raise ValueError("jeffreys_red is above jeffreys_amber. Give red the smaller p-value")
        return self

    @property
    def risk_multiple(self) -> float:
        """`pd_multiple` where the rating's philosophy has no say: between segments or raters."""
        return self.pd_multiple or 2.0


class Change(Block):
    """A change of the model. `changes` is a list of these."""

    first_period: Text = Field(alias="from", description="The first period that it applies to.")
    kind: Literal["new_pds", "new_grades"] = Field(
        description="New PDs for the same grades, or obligors that are graded differently."
    )
    note: Text = option("", "What changed and why, as the report should say it.")
    grades: dict[Text, Text] = option(
        {}, "For new grades: each old grade's new one. With it, the earlier years count too."
    )

    @model_validator(mode="after")
    def _map_needs_new_grades(self) -> "Change":
        if self.grades and self.kind != "new_grades":
            raise ValueError("a map of grades belongs to the kind new_grades. Change one of them")
        return self


class Comment(Block):
    """What the validator says of a finding: a text alone, or these keys."""

    text: Text = option("", "The comment.")
    owner: Text = option("", "Who is to act.")
    due: Text = option("", "By when, as it should be shown.")

    @model_serializer(mode="wrap")
    def _as_given(self, keys: Any) -> Any:
        return keys(self) if self.owner or self.due else self.text

    @model_validator(mode="before")
    @classmethod
    def _just_text(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"text": given}


class OwnFinding(Block):
    """A finding of the validator's own. `report.findings` is a list of these."""

    title: Text = Field(min_length=1, description="What it is about, in a few words.")
    severity: Annotated[Literal["high", "medium", "low"], BeforeValidator(_lower_case)] = Field(
        description="High makes its area red, and medium amber."
    )
    area: Text = option("other", "One of the report's areas, or another such as `documentation`.")
    finding: Text = option("", "What was found.")
    recommendation: Text = option("", "What is to be done.")
    owner: Text = option("", "Who is to act.")
    due: Text = option("", "By when, as it should be shown.")
    id: Text = option("", "Its id in the register. It is made from the title unless given.")
    closed: bool = option(False, "Close the entry that an earlier report raised.")


class Report(Block):
    """What the validator adds to the report."""

    model: Text | None = option(None, "The model's identifier, shown on page one.")
    conclusion: Text | None = option(None, "The validator's own conclusion, shown on page one.")
    template: Text | None = option(None, "A Word file whose styles, header and footer are kept.")
    prepared_by: Text | None = option(None, "Shown on page one.")
    approved_by: Text | None = option(None, "Shown on page one.")
    date: Text | None = option(None, "The date of the report, as it should be shown.")
    comments: dict[Text, Comment] = option(
        {},
        "Under an id of `register.csv`, or `check` or `check/subject` from `findings.csv`: a "
        "text, or `text`, `owner` and `due`.",
    )
    sections: dict[Text, Text] = option(
        {},
        "The validator's own text, under `model`, `representativeness`, `margin_of_conservatism`, "
        "`use` or a title of your own.",
    )
    findings: Annotated[list[OwnFinding], BeforeValidator(_one_or_more)] = option(
        [], "The validator's own findings, each with a `title` and a `severity`."
    )
    previous: Text | None = option(None, "Last year's output folder, to show what changed.")
    outlier_lists: bool = option(True, "Show the short lists that name obligors.")


class Bank(Block):
    """The top level. Every key is optional."""

    format: int = option(FORMAT, "The version of this file's layout.")
    title: Text | None = option(None, "The report's title.")
    synthetic: bool = option(False, "Label every page as made from synthetic data.")
    scale: Any = option(
        None, "Grades from best to worst: a list, `{grade: PD}`, or a file with `grade` and `pd`."
    )
    proposed_scale: Any = option(
        None, "New PDs for the same grades, given like `scale`. They are tested beside today's."
    )
    changes: Annotated[list[Change], BeforeValidator(_one_or_more)] = option(
        [], "The model's recalibrations and new scales, each with `from` and `kind`."
    )
    portfolio: Portfolio | None = None
    panel: Panel | None = None
    history: History | None = None
    lifetime_pds: Source | None = option(
        None, "A file of cumulative PDs, with `grade`, `years` and `pd`, or with the years across."
    )
    settings: Settings = Field(default_factory=Settings)
    development: Development = Field(default_factory=Development)
    rules: Rules = Field(default_factory=Rules)
    report: Report = Field(default_factory=Report)
    chapters: dict[str, dict[str, Any] | None] = option(
        {}, "For a chapter: new values for the names in its notebook's parameters cell."
    )

    @property
    def level(self) -> float:
        """The level at which tests reject."""
        return self.rules.level or round(1 - self.settings.confidence, 12)

    @property
    def pd_multiple(self) -> float:
        """The multiple of the PDs that a green must rule out."""
        foresees = self.settings.philosophy == "point_in_time"
        return self.rules.pd_multiple or (1.5 if foresees else 2.0)
