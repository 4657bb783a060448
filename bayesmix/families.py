"""Location-scale families: the built-in ones, and two ways to make your own."""

from bayesmix.model.families.custom_family import from_log_density, from_scipy
from bayesmix.model.families.family import Family, gumbel, logistic, normal, student_t
from bayesmix.model.families.information import three_sample_information

__all__ = [
    "Family",
    "from_log_density",
    "from_scipy",
    "gumbel",
    "logistic",
    "normal",
    "student_t",
    "three_sample_information",
]
