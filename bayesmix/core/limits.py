"""Sizes beyond which a request is refused at once. All are far above real use."""

MAX_FILE_BYTES = 1_000_000_000
MAX_CELLS = 250_000_000
MAX_TALLIED = 5_000_000  # distinct rows or bins, of a table that is read in batches
MAX_SHEET_CELLS = 50_000_000  # each of which is a Python object
MAX_CATEGORIES = 20  # of a measurement in words
MAX_PARTS = 1000  # values of --by
MAX_LEVELS = 50  # of a factor that is adjusted for
MAX_COEFFICIENTS = 200  # of a regression: terms times groups, less the baseline
MAX_CENSUS_CELLS = 100_000
MAX_GROUPS = 20
MAX_COLUMNS = 100  # measurements of each observation
MAX_GROUPS_TIMES_COLUMNS = 500  # the score's cost grows as the cube of this
MAX_CROSS_FITTED = 1_000_000  # labelled rows, whose counts a user's classifier needs expanded
MAX_PARAMETERS = 1000  # of the general model, whose sampler holds a dense covariance of them
MAX_OBSERVATIONS = 10**15  # per sample; float64 holds every whole number up to here
MAX_DRAWS = 10_000_000  # over all chains
MAX_DRAWN_VALUES = 500_000_000  # draws times parameters, which is 4 GB
MAX_CHAINS = 64
MAX_RESAMPLES = 1_000_000
MAX_WORKERS = 1024
MAX_POINTWISE_CELLS = 250_000_000  # draws times observations, which is 2 GB
