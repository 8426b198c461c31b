"""Options on futures: by quadrature where the price is lognormal, and by simulation where it is not."""
