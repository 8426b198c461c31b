"""Sequential Bayesian learning of parameters and states with particles."""
