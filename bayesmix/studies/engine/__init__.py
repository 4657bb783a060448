"""Running a `Study`: seeds, workers, checkpoints and figures. It knows no statistical method."""
