"""Each kind of result that can be saved, by the folder in which a release keeps them."""

from collections import namedtuple

from tests.released import fits, shares

Kind = namedtuple("Kind", "makers contents")
KINDS = {
    "fits": Kind(fits.FITS | fits.GENERAL_FITS | fits.FREE_FITS | fits.SLOW_FITS, fits.contents),
    "shares": Kind(shares.SHARES, shares.contents),
    "rules": Kind(shares.RULES, shares.rule_contents),
}
