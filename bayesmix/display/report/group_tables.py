"""The tables of a report that say how well the groups are told apart."""

from collections.abc import Iterator

from bayesmix.analysis.result import Analysis
from bayesmix.core.estimate import brief_pvalue
from bayesmix.display.report.page import Block


def group_blocks(analysis: Analysis) -> Iterator[Block]:
    test, confusion = analysis.test, analysis.accuracy.confusion
    if len(test.pairs) > 1:
        rows = [
            [
                f"{a} and {b}",
                brief_pvalue(pvalue),
                "differ" if pvalue <= test.alpha else "no evidence",
            ]
            for (a, b), pvalue in test.pairs.items()
        ]
        yield Block(
            heading="Which pairs differ",
            text="Each pair has its own test. The p-values are adjusted for the number "
            "of pairs, by Holm's method.",
            table=[["groups", "p-value", "verdict"], *rows],
        )
    if not confusion:
        return
    rows = [[name, *(f"{part:.0%}" for part in row.values())] for name, row in confusion.items()]
    yield Block(
        heading="Which groups are confused",
        text="Each labelled row was put in its likeliest group, by a fit that had not seen it, and "
        "as if all groups were equally common. The shares allow for such errors.",
        table=[["true group", *(f"taken for {name}" for name in confusion)], *rows],
    )
