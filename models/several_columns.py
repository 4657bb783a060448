"""A multivariate normal for each sex, on four measurements of Gentoo penguins.

The labelled birds are few, so the sexes share one covariance. Run it with
``python models/several_columns.py``.
"""

import bayesmix as bm

COLUMNS = ["bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"]


def main() -> None:
    table = bm.examples.penguins_table()
    data = bm.read_table(table, value=COLUMNS, group="sex", groups=("male", "female"))
    fit = bm.fit(data, family="normal", transform="log", equal_scales=True, rng=0)
    print(fit.summary().round(3).to_string())
    print(f"Share of males: {fit.proportion}; the truth is {bm.examples.penguins_true_share():.3f}")
    alone = bm.fit(bm.examples.penguins(), family="normal", rng=0)
    print(f"From the mass alone: {alone.proportion}")


if __name__ == "__main__":
    main()
