"""The report of a regression."""

from collections.abc import Sequence
from functools import partial

from bayesmix.core.files import PathLike, check_writable
from bayesmix.core.gathered_warnings import SourcedWarning
from bayesmix.core.result import sections, title_of
from bayesmix.core.sections import Section
from bayesmix.data.samples import describe_sizes, is_subsample
from bayesmix.display.plots.odds_ratios import odds_ratios
from bayesmix.display.report import methods
from bayesmix.display.report.page import Block, methods_blocks, warning_blocks, write_page
from bayesmix.display.report.pictures import picture
from bayesmix.share.regression.result import ShareRegression
from bayesmix.share.regression.wording import INTERCEPT


def write_regression_report(
    model: ShareRegression,
    path: PathLike,
    *,
    command: str | None = None,
    seed: int = 0,
    more: Sequence[Section] = (),
) -> None:
    """Without a ``command``, the page gives the Python call that repeats the regression."""
    check_writable(path)
    *odds, shares, holds = sections(model)
    pictures = [
        picture(
            partial(odds_ratios, model),
            alternative=f"The odds ratios. {odds[0].answer}",
            caption="Each ratio is for one unit of its term, or against a factor's first level, "
            "with the other terms held fixed. The intervals carry the error of the labels.",
        )
        for _ in range(model.terms != (INTERCEPT,))
    ]
    blocks = [
        Block(heading="The answer", answers=odds, pictures=pictures),
        *warning_blocks([SourcedWarning(warning) for warning in model.warnings]),
        Block(heading="Shares", answers=[shares, *more]),
        Block(heading="Assumptions", answers=[holds]),
        *methods_blocks(_methods(model), seed, command or _call(model), ["Formulaic"]),
    ]
    subtitle = f"By {model.state.data.variable}: {describe_sizes(model.state.data)}."
    write_page(path, title=title_of(model), subtitle=subtitle, blocks=blocks)


def _methods(model: ShareRegression) -> str:
    data, assumed = model.state.data, model.state.assumed
    sentences = [
        f"The groups' log odds were taken as linear in {model.state.terms.text}, under a weak "
        "normal prior. The logistic score equations were solved with a pseudo-outcome in place of "
        "each unknown group."
    ]
    if is_subsample(data):
        sentences.append(
            "That is its probability by a logistic spline in the measurements and the terms, which "
            "was fitted to the labelled subsample. The variance is that of the rows' influence."
        )
    else:
        sentences.append(
            f"Each row was given a score by {methods.how_scored(assumed)}, and its pseudo-outcome "
            "is the blend of the groups whose mean scores give that score. The equations were "
            "solved again for each draw of those means and of the rows' error."
        )
    sentences += methods.of_covariates(assumed._replace(census=None), data)
    if assumed.census:
        sentences.append("The standardised share is the mean fitted share over the census.")
    sentences += methods.of_survey(model.design)
    return " ".join([*sentences, f"Intervals are central, at {100 * model.level:g}%."])


def _call(model: ShareRegression) -> str:
    arguments = {"baseline": repr(model.baseline), **methods.keywords_of(model.state.assumed)}
    arguments.setdefault("adjust", "False")
    listed = ", ".join(f"{name}={text}" for name, text in arguments.items())
    return f"bm.regress(data, {model.state.terms.text!r}, {listed}, level={model.level})"
