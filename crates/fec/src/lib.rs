//! Reed-Solomon, LT, RCPC and CRC codes.
