//! Config, logs, events, metrics and shutdown for the Cliffless daemons.
