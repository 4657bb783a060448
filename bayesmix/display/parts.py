"""Several analyses as one table, with a row for each part of the data and each mixture."""

from collections.abc import Mapping

from bayesmix.analysis.result import Analysis
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate, decimals_for


def parts_table(by: str, parts: Mapping[str, Analysis | InputError]) -> list[list[str]]:
    """A header and rows of cells. A part that failed has two cells: its name and the reason."""
    analyses = [part for part in parts.values() if not isinstance(part, InputError)]
    first, second = analyses[0].names
    interval = f"{100 * analyses[0].level:g}% interval"
    header = [by, first, second, "mixture", "size", "verdict", "permutation p"]
    rows = [[*header, f"share of {first} ({interval})", "model's share", "warnings"]]
    for value, part in parts.items():
        if isinstance(part, InputError):
            rows.append([value, f"not analysed: {part}"])
            continue
        pvalue = part.test.permutation_pvalue
        sizes = [value, f"{part.data.x.size:,}", f"{part.data.y.size:,}"]
        test = [part.test.verdict or "-", "-" if pvalue is None else brief_pvalue(pvalue)]
        kinds = ", ".join(dict.fromkeys(warning.kind for warning in part.warnings))
        for name, sample in part.data.mixtures.items():
            modelled = brief_share(part.fit.proportions[name]) if part.fit else "-"
            shares = [brief_share(part.proportions[name]), modelled]
            rows.append([*sizes, name, f"{sample.size:,}", *test, *shares, kinds])
        if not part.data.mixtures:
            rows.append([*sizes, "-", "0", *test, "-", "-", kinds])
    return rows


def brief_share(share: Estimate) -> str:
    digits = decimals_for(share)
    return f"{share.estimate:.{digits}f} ({share.low:.{digits}f} to {share.high:.{digits}f})"


def brief_pvalue(pvalue: float) -> str:
    if getattr(pvalue, "is_bound", False) or pvalue < 1e-300:
        return f"<= {max(pvalue, 1e-300):.2g}"
    mcse = getattr(pvalue, "mcse", 0.0)
    return f"{pvalue:.2g}" + (f" +/- {mcse:.1g}" if mcse else "")
