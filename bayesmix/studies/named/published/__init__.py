"""The simulations of four papers, with the published figures beside ours."""
