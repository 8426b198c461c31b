"""The fast filter for rolling maturities, gaps and holidays.

Each date has a small block of unknowns, and the complete data's density is a sum of squares that tie each block
to the next. So their precision is block-tridiagonal, and integrating them out costs the cube of a block's size a
date, whatever the number of contracts. The score is that of the complete data at the smoothed moments (Fisher's
identity), so nothing is taped. A block holds

- a *multiplier* for each contract whose error may have no variance. The errors' covariance is written as
  (Σ + UU') − UU'. The first part is regular. The second is an error of negative variance, with a row of its own
  below the contracts', which integrates out by the same algebra. So a variance of exactly 0 needs no jitter;
- a *slot* for each cell that is empty on that date, which stands for its error;
- the factors.
"""
