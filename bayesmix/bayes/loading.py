"""`load`: a saved fit, as the result that it was."""

from bayesmix.bayes import storage
from bayesmix.bayes.posterior_fit import Fit, as_fit
from bayesmix.core.files import PathLike


def load(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote, in this release or any earlier one.

    Parameters
    ----------
    path
        The NetCDF file. It holds only numbers and text, so reading it runs no code.

    Returns
    -------
    Fit
        With its draws, data, family, settings and warnings.

    Raises
    ------
    InputError
        If the file is missing, damaged, not a saved fit, or in a newer format.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bayesmix as bm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.nc")
    ...     bm.fit(bm.examples.anderson(), rng=7).save(path)
    ...     load(path).settings.seed
    7
    """
    return as_fit(storage.read(path))
