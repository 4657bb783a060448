"""The posterior test on normal scores, which assumes no shape and gives the verdict."""
