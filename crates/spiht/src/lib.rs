//! An embedded wavelet codec whose every prefix decodes.
