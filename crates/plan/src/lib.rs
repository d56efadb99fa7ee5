//! Optimisers that share parity among the bytes of a progressive payload.
