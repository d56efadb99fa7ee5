//! Trials in virtual time, their statistics and plots.
