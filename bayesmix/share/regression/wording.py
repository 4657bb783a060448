"""A regression in words and tables."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from bayesmix.core.estimate import ByGroup, Estimate, as_estimate, brief_pvalue, share_cell
from bayesmix.core.sections import Rows, Section
from bayesmix.core.text import listing, spoken
from bayesmix.data.samples import is_subsample
from bayesmix.share.regression.figures import RegressionFigures
from bayesmix.share.wording.answers import covariate_rows, stated
from bayesmix.share.wording.conditions import condition
from bayesmix.warnings import BayesmixWarning, UnidentifiedWarning

INTERCEPT = "Intercept"


def regression_sections(model: RegressionFigures) -> list[Section]:
    return [*(_odds(model, group) for group in model.compared), _shares(model), _trust(model)]


def prediction_section(model: RegressionFigures, predicted: pd.DataFrame) -> Section:
    """From the table that `predict` gives."""
    shown = predicted[predicted["group"].isin(_quoted(model))]
    rows = [
        [
            *(str(x).removesuffix(".0") for x in row[:-3]),
            share_cell(as_estimate(row[-3:], model.level)),
        ]
        for row in shown.itertuples(index=False)
    ]
    return Section("What share is predicted?", "", [], [[*shown.columns[:-3], "share"], *rows])


def _quoted(model: RegressionFigures) -> Sequence[str]:
    return model.names if len(model.names) > 2 else model.compared


def uninformed_warnings(
    terms: Mapping[str, Sequence[str]], alike: Sequence[Sequence[str]]
) -> Iterator[BayesmixWarning]:
    for members in alike:
        yield UnidentifiedWarning(
            f"The labelled values do not tell {listing(members, most=20)} apart, so nothing is "
            "known of the odds between those. Label more, or use a better measurement."
        )
    if not alike and any(terms.values()):
        each = (
            listing(names, most=8) + (f" for {spoken(group)}" if len(terms) > 1 else "")
            for group, names in terms.items()
            if names
        )
        yield UnidentifiedWarning(
            f"The data cannot say how large the effect is of {'; '.join(each)}: such an interval "
            "is set by the prior. A group may be too rare there, for a measurement like this one. "
            "Label more rows, merge rare levels, or use fewer terms."
        )


def _direction(ratio: Estimate) -> str:
    return "higher" if (ratio.low or 0) > 1 else "lower" if (ratio.high or 0) < 1 else ""


def _odds(model: RegressionFigures, group: str) -> Section:
    ratios, vague = model.odds_ratios[group], model.uninformed[group]
    of_level = f"{100 * model.level:g}% interval"
    rows = [["term", f"odds ratio ({of_level})", f"coefficient ({of_level})"]]
    for term, ratio in ratios.items():
        if term in vague:
            how = _direction(ratio) if term != INTERCEPT else ""
            rows.append([term, f"{how}, but cannot say how far" if how else "cannot say", ""])
        else:
            of_odds = "-" if term == INTERCEPT else _cell(ratio)
            rows.append([term, of_odds, _cell(model.coefficients[group][term])])
    effects = {term: _direction(ratio) for term, ratio in ratios.items() if term != INTERCEPT}
    clauses = [
        f"{way} with {listing(terms, most=8)}"
        for way in ("higher", "lower")
        if (terms := [term for term in effects if effects[term] == way])
    ]
    answer = f"They are {', and '.join(clauses)}." if clauses else "No term clearly changes them."
    if effects and all(term in vague for term in effects) and not clauses:
        answer = "The data cannot say."
    question = f"What changes the odds of {spoken(group)} against {spoken(model.baseline)}?"
    return Section(question, answer, [], rows)


def _cell(figure: Estimate) -> str:
    """With the digits that tell the ends apart, as a ratio near 1 needs."""
    ends = figure.estimate, figure.low or 0.0, figure.high or 0.0
    for digits in range(3, 13):
        texts = [f"{end:#.{digits}g}".rstrip(".") for end in ends]
        if (
            abs(float(texts[0]) - ends[0]) + abs(float(texts[1]) - ends[1])
            < (ends[2] - ends[1]) / 20
        ):
            break
    return "{} ({} to {})".format(*texts)


def _shares(model: RegressionFigures) -> Section:
    groups = _quoted(model)
    each: dict[str, ByGroup] = {"all rows": model.total}
    each |= {"the census": model.standardised} if model.standardised else {}
    for factor, by_level in model.margins.items():
        each |= {f"{factor} {level}": shares for level, shares in by_level.items()}
    rows = [[name, *(share_cell(shares[g]) for g in groups)] for name, shares in each.items()]
    answer = ""
    if len(groups) == 1:
        where = "Standardised to the census" if model.standardised else "Over all the rows"
        answer = f"{where}, {stated((model.standardised or model.total)[groups[0]])}."
    header = ["among", *(f"share of {spoken(group)}" for group in groups)]
    subject = "each group" if len(groups) > 1 else spoken(groups[0])
    return Section(f"What share does the model give {subject}?", answer, [], [header, *rows])


def _trust(model: RegressionFigures) -> Section:
    data, assumed, pvalues = model.state.data, model.state.assumed, model.state.pvalues
    terms = model.state.terms.variables
    rows: Rows = covariate_rows(assumed._replace(census=None))
    if pvalues:
        tests = (f"{name}: p {_with_sign(brief_pvalue(p))}" for name, p in pvalues.items())
        rows.append(("Moves the measurement?", "; ".join(tests)))
    if slight := [name for name in pvalues if name not in model.adjusted]:
        doubt = "a slight effect on the measurement, which the labels can miss, would bias the odds"
        rows.append(("Not adjusted for", f"{listing(slight)}: {doubt}. --adjust allows for it."))
    if is_subsample(data):
        assumed = assumed._replace(adjust=(*dict.fromkeys([*terms, *model.adjusted]),))
    elif unchecked := [name for name in terms if name not in (*pvalues, *model.adjusted)]:
        rows.append(
            (
                "Assumed, not checked",
                f"within a group, the measurement does not depend on {listing(unchecked)}",
            )
        )
    rows.append(("Design assumed", str(model.design)))
    return Section("When does this hold?", f"If {condition(data, assumed)}.", rows)


def _with_sign(pvalue: str) -> str:
    return pvalue if pvalue.startswith("<") else f"= {pvalue}"
