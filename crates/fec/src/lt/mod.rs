//! A systematic LT fountain code: any k symbols, or very few more, give back the k of the source.
//!
//! Every symbol is the XOR of a few *columns*. In the baseline codes the columns are the source
//! symbols. In the default code they are whatever makes the first k symbols equal the source, so
//! that it does not matter which symbols are lost. Both ends thus solve the same kind of system:
//!
//! ```text
//! code: index -> columns     graph: peel as symbols come     elimination: what peeling left
//!                                            └─▶ schedule: the one pass that touches payloads
//! ```
//!
//! ```
//! use cliffless_fec::lt::{Code, Decoder, Encoder};
//!
//! let source = b"any four symbols".to_vec();
//! let encoder = Encoder::new(Code::new(4), 4, source.clone());
//! let mut decoder = Decoder::new(Code::new(4), 4);
//! let mut symbol = [0; 4];
//! for index in [1, 3].into_iter().chain(500..510) {
//!     encoder.symbol(index, &mut symbol);
//!     decoder.add(index, &symbol);
//! }
//! assert!(decoder.is_complete());
//! assert_eq!(decoder.into_source(), source);
//! ```

mod code;
mod decoder;
mod distribution;
mod elimination;
mod encoder;
mod graph;
pub(crate) mod random;
mod schedule;
mod symbols;
#[cfg(test)]
mod tests;

pub use code::{Code, MAX_SYMBOLS};
pub use decoder::{Decoded, Decoder};
pub use distribution::Distribution;
pub use encoder::Encoder;
