"""What ``bank.yml`` may hold. The guide's reference is generated from these descriptions."""

import codecs
import datetime
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ratingbook.methods._basel import EXPOSURE_CLASSES
from ratingbook.methods._latent.estimate import SIGMA_FLOOR
from ratingbook.reading.cells.numbers import setting_number
from ratingbook.wording import suggestion

FORMAT = 1


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, Real | PurePath | datetime.date) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _encoding(name: str) -> str:
    name = {"ansi": "cp1252"}.get(name.lower(), name)
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is no encoding. Try utf-8, cp1252 or cp1250') from None
    return codecs.lookup(name).name


def _correlation(value: Any) -> Any:
    if isinstance(value, str) and value[:1].isalpha():
        if value.lower() not in EXPOSURE_CLASSES:
            raise ValueError(f"give a number or a class. {suggestion(value, EXPOSURE_CLASSES)}")
        return value.lower()
    number = setting_number(value)
    if not isinstance(number, int | float) or not 0 <= number < 1:
        raise ValueError("must be at least 0 and below 1, such as 0.12 or 12%")
    return number


def _pairs(value: Any) -> Any:
    return {"true": "search", "false": []}.get(str(value).lower(), value)


Text = Annotated[str, BeforeValidator(_text)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Number = Annotated[float, BeforeValidator(setting_number), Field(allow_inf_nan=False)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Direction = Literal["high_is_risky", "high_is_safe"]
Unit = Literal["fraction", "percent", "bp"]


def _doc(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Block(BaseModel):
    """Settings that refuse unknown keys. A key without a value keeps its default."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f'unknown key "{key}". {suggestion(str(key), cls.model_fields)}')
        return {key: value for key, value in given.items() if value is not None}


class Source(Block):
    """How to read a table. These keys serve `portfolio`, `panel`, `history` and `scale`."""

    file: Text | None = _doc(None, "The file, relative to `bank.yml`.")
    sheet: Text | None = _doc(
        None, "The sheet's name, or its number from 1, if several could be meant."
    )
    header_row: int | None = _doc(None, "The row of the headings, if it is not found.", ge=1)
    encoding: Annotated[str, AfterValidator(_encoding)] | None = _doc(
        None, "The code page of a text file that is not Unicode, such as `cp1250`."
    )
    delimiter: Literal[",", ";", "|", "tab"] | None = _doc(
        None, "The separator, if it is not found."
    )
    decimal: Literal[".", ","] | None = _doc(
        None, "The decimal mark, if the numbers do not show it."
    )
    date_order: Literal["day_first", "month_first"] | None = _doc(
        None, "How to read 01/02/2024, if no other date shows it."
    )
    pd_unit: Unit | None = _doc(None, "The unit of PDs or default rates typed as bare numbers.")
    columns: dict[str, Text | None] = _doc(
        {}, "The heading for a role, where it is not matched. `null` leaves the role out."
    )
    bad_rows: Literal["stop", "exclude"] = _doc(
        "stop", "Stop at bad rows, or exclude them and list them in the report."
    )

    @model_validator(mode="before")
    @classmethod
    def _just_a_file(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | PurePath) else given


class Rated(Source):
    """These keys name grades that are no rating. They serve `portfolio` and `panel`."""

    in_default: Texts = _doc(
        [], "More labels for obligors already in default, besides `D` and `SD`."
    )
    not_rated: Texts = _doc([], "More labels for obligors without a rating, besides `NR` and `WR`.")


class Portfolio(Rated):
    """The rated obligors and their outcomes."""

    default_values: Texts = _doc([], "The outcomes that mean default, if not 1, yes, true or bad.")
    non_default_values: Texts = _doc([], "The outcomes that mean survival, if there are several.")
    period: Text | None = _doc(
        None, "The period to validate: the latest unless given. `all` pools."
    )
    score_direction: Direction | None = _doc(None, "Taken from the grades or PDs unless given.")
    challenger_direction: Direction | None = _doc(None, "Taken from the rating unless given.")
    factors: Texts = _doc([], "The headings of the risk factors to analyse.")
    factor_directions: dict[Text, Direction] = _doc(
        {}, "The direction that economics expects of a factor. Taken from the rating unless given."
    )
    text_factors: Texts = _doc([], "Factors that are categories although they look like numbers.")
    blank_proposal: Literal["bad_row", "no_override"] = _doc(
        "bad_row", "What an empty `proposed_grade` means."
    )
    observed_until: Text | None = _doc(
        None, "The last day on which a default would be known. The file's latest date unless given."
    )


class Panel(Rated):
    """Several raters' PDs or ratings for overlapping obligors."""

    scale: Any = _doc(
        None, "Turns the panel's ratings into PDs, if the top-level `scale` does not."
    )
    as_of: Text | None = _doc(
        None, "With `rated_on`: use each rater's latest rating up to this date."
    )
    group: Texts = _doc(
        [], "One or more columns that group obligors. Exposure bands are tried too."
    )
    bias: Literal["rater", "group_rater"] | None = _doc(None, "Chosen by `criterion` unless given.")
    error: Literal["common", "rater", "group_rater"] | None = _doc(
        None, "Chosen by `criterion` unless given."
    )
    mean: Literal["common", "group"] | None = _doc(
        None, "The mean latent score. Chosen too, but common if `bias` and `error` are both given."
    )
    tau: Literal["common", "group"] | None = _doc(
        None, "The spread of latent scores. Chosen too, but common if `bias` and `error` are given."
    )
    criterion: Literal["bic", "aic"] = _doc("bic", "Chooses among the models.")
    link: Literal["probit", "logit"] = _doc("probit", "Turns a PD into a score.")
    pd_floor: Share | None = _doc(None, "PDs at or below this, such as 0.03%, count as censored.")
    sigma_floor: Share = _doc(SIGMA_FLOOR, "The lowest sigma or tau that a fit may reach.")
    correlated_raters: Annotated[
        list[tuple[Text, Text]] | Literal["search"], BeforeValidator(_pairs)
    ] = _doc(
        [], "Pairs of raters with correlated errors, as `[[a, b]]`. `search` tries single pairs."
    )


class History(Source):
    """Default rates by period, with the factors known at the start of each."""

    factors: Texts = _doc([], "The headings of the factors that predict the default rate.")


class Settings(Block):
    """The choices that the methods need."""

    confidence: Share = _doc(0.95, "The level of intervals and tests.", gt=0.5)
    asset_correlation: Annotated[float | str, BeforeValidator(_correlation)] = _doc(
        0.12, f"A number, or a class for the Basel formula: {', '.join(EXPOSURE_CLASSES)}."
    )
    pds_fitted_on_sample: bool = _doc(False, "If so, chi-square tests lose two degrees of freedom.")
    cost_ratio: Number | None = _doc(
        None,
        "An accepted defaulter's cost over a rejected survivor's. (1 − p) / p unless given.",
        gt=0,
    )
    lgd: Number = _doc(0.45, "The loss given default in the capital illustration.", gt=0, le=1)
    buckets: int = _doc(10, "Groups in the Hosmer-Lemeshow test and the log-PD fit.", ge=2, le=100)
    anchor_grade: Text | None = _doc(
        None,
        "The proposed PD curve meets this grade's rate: the worst with ten defaults unless given.",
    )
    central_tendency: Share | None = _doc(
        None, "The average PD to scale to. The mean of the periods' default rates unless given."
    )
    low_default_confidence: Annotated[list[Share], BeforeValidator(_listed)] = _doc(
        [0.5, 0.75, 0.9, 0.95, 0.99, 0.999], "The levels of the most prudent bounds.", max_length=20
    )
    riping_share: Share = _doc(0.8, "The share of defaults that defines the riping time.")
    override_threshold_grade: Text | None = _doc(
        None,
        "No overrides at or above this grade, in the what-if. A third down the scale unless given.",
    )
    override_min_notches: int = _doc(2, "The smallest override allowed, in the what-if.", ge=1)
    large_exposure_share: Share = _doc(
        0.025, "An exposure is large from this share of its rater's."
    )


class Development(Block):
    """Values from the model's development, for the supervisory tests."""

    auc: Share | None = _doc(None, "The AUC at development.")
    grade_shares: dict[Text, Annotated[Number, Field(ge=0)]] = _doc(
        {}, "Each grade's share or number of obligors at development."
    )
    concentration_cv: Number | None = _doc(
        None, "The shares' coefficient of variation. Taken from `grade_shares` unless given.", ge=0
    )


class Rules(Block):
    """The thresholds that turn results into findings."""

    level: Share | None = _doc(
        None, "Tests reject at this level: 1 − confidence unless given.", lt=0.5
    )
    strong_level: Share = _doc(0.001, "Red needs this level where no test allows for correlation.")
    power: Share = _doc(0.8, "A PD is green only if its test had this power.")
    pd_multiple: Number = _doc(
        2.0, "Power is measured against this multiple of the PD.", ge=1.1, le=100
    )
    adjust_for_many_grades: bool = _doc(False, "Judge grades by Holm's adjusted p-values.")
    min_defaults: int = _doc(
        20, "A check of ranking or fit needs this many defaults to be green or red.", ge=0
    )
    auc_margin: Share = _doc(
        0.05, "A comparison of AUCs is green only if it rules out a fall this large."
    )
    concentration_rise: Number = _doc(
        0.25, "A rise of the shares' variation by this fraction is amber.", gt=0
    )
    psi_amber: Number = _doc(0.1, "The stability index is amber from here.", gt=0)
    psi_red: Number = _doc(0.25, "The stability index is red from here.", gt=0)
    missing_share: Share = _doc(0.2, "A factor that lacks more than this share is amber.")
    rater_pd_ratio: Number = _doc(1.25, "A significant bias is amber from this ratio of PDs.", ge=1)


class Report(Block):
    """What the validator adds to the report."""

    prepared_by: Text | None = _doc(None, "Shown on the findings page.")
    approved_by: Text | None = _doc(None, "Shown on the findings page.")
    date: Text | None = _doc(None, "The date of the report, as it should be shown.")
    comments: dict[Text, Text] = _doc(
        {}, "Comments on findings, each under `check` or `check/subject` from `findings.csv`."
    )
    previous: Text | None = _doc(None, "Last year's output folder, to show what changed.")
    outlier_lists: bool = _doc(True, "Show the short lists that name obligors.")


class Bank(Block):
    """The top level. Every key is optional."""

    format: int = _doc(FORMAT, "The version of this file's layout.")
    title: Text | None = _doc(None, "The report's title.")
    synthetic: bool = _doc(False, "Label every page as made from synthetic data.")
    scale: Any = _doc(
        None, "Grades from best to worst: a list, `{grade: PD}`, or a file with `grade` and `pd`."
    )
    portfolio: Portfolio | None = None
    panel: Panel | None = None
    history: History | None = None
    settings: Settings = Field(default_factory=Settings)
    development: Development = Field(default_factory=Development)
    rules: Rules = Field(default_factory=Rules)
    report: Report = Field(default_factory=Report)
    chapters: dict[str, dict[str, Any] | None] = _doc(
        {}, "For a chapter: new values for the names in its notebook's parameters cell."
    )

    @property
    def level(self) -> float:
        """The level at which tests reject."""
        return self.rules.level or round(1 - self.settings.confidence, 12)
