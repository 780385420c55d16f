"""Functions and scripts in R, Python and MATLAB, as the statements that one would have typed."""
