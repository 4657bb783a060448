"""Mᵀλ = m, for one stratum, for one mixture, and for mixtures that share their labels."""
