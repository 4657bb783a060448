"""Two normal groups under the fiducial prior: the published model, on Gentoo penguins' masses.

Run it with ``python models/normal.py``.
"""

import bayesmix as bm


def main() -> None:
    data = bm.examples.penguins()
    print(bm.homogeneity_test(data, family="normal", rng=0))
    fit = bm.fit(data, family="normal", rng=0)
    print(fit.summary().round(2).to_string())
    print(f"Share of males: {fit.proportion}; the truth is {bm.examples.penguins_true_share():.3f}")


if __name__ == "__main__":
    main()
