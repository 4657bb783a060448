"""Several analyses as one table, with a row for each part of the data and each mixture."""

from collections.abc import Mapping

from bayesmix.analysis.result import Analysis
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate, decimals_for
from bayesmix.data.requirements import is_textbook
from bayesmix.share.result import quoted_groups


def parts_table(by: str, parts: Mapping[str, Analysis | InputError]) -> list[list[str]]:
    """A header and rows of cells. A part that failed has two cells: its name and the reason."""
    analyses = [part for part in parts.values() if not isinstance(part, InputError)]
    names, level = analyses[0].names, analyses[0].level
    header = [by, *names, "mixture", "size", "verdict", "permutation p"]
    header += [f"share of {name}" for name in quoted_groups(names)]
    header[-1] += f" ({100 * level:g}% interval)"
    has_model = is_textbook(analyses[0].data)
    rows = [[*header, *["model's share"] * has_model, "warnings"]]
    for value, part in parts.items():
        if isinstance(part, InputError):
            rows.append([value, f"not analysed: {part}"])
            continue
        pvalue = part.test.permutation_pvalue
        sizes = [value, *(f"{group.size:,}" for group in part.data.groups.values())]
        test = [part.test.verdict or "-", "-" if pvalue is None else brief_pvalue(pvalue)]
        kinds = ", ".join(dict.fromkeys(warning.kind for warning in part.warnings))
        for name, sample in part.data.mixtures.items():
            shares = [brief_share(part.shares[name][group]) for group in quoted_groups(names)]
            shares += [brief_share(part.fit.proportions[name]) if part.fit else "-"] * has_model
            rows.append([*sizes, name, f"{sample.size:,}", *test, *shares, kinds])
        if not part.data.mixtures:
            blanks = ["-"] * (len(quoted_groups(names)) + has_model)
            rows.append([*sizes, "-", "0", *test, *blanks, kinds])
    return rows


def brief_share(share: Estimate) -> str:
    digits = decimals_for(share)
    return f"{share.estimate:.{digits}f} ({share.low:.{digits}f} to {share.high:.{digits}f})"


def brief_pvalue(pvalue: float) -> str:
    if getattr(pvalue, "is_bound", False) or pvalue < 1e-300:
        return f"<= {max(pvalue, 1e-300):.2g}"
    mcse = getattr(pvalue, "mcse", 0.0)
    return f"{pvalue:.2g}" + (f" +/- {mcse:.1g}" if mcse else "")
