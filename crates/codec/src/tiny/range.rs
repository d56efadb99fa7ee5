//! The arithmetic decoder of one segment. It gives only the decisions that its bytes settle.

use cliffless_flight::tiny::model::{self, Input};
use cliffless_flight::tiny::{BinaryCoder, LEAST_RANGE, closing_bytes, share};

const RANGE_BYTES: usize = 4;

/// A decision under the trained model, for training the next one.
#[derive(Clone, Debug)]
pub struct TinyDecision {
    /// The terms of its log-odds.
    pub inputs: Vec<Input>,
    /// How it came out.
    pub truth: bool,
}

pub(super) struct SegmentDecoder<'a> {
    /// From the segment's start to the prefix's end.
    bytes: &'a [u8],
    taken: usize,
    range: u32,
    /// The code's height above the range's low end, with missing bytes taken as zeros.
    height: u32,
    /// How much higher the missing bytes could make it.
    doubt: u32,
    log: Option<&'a mut Vec<TinyDecision>>,
}

impl<'a> SegmentDecoder<'a> {
    pub fn new(bytes: &'a [u8], log: Option<&'a mut Vec<TinyDecision>>) -> Self {
        let mut decoder = Self { bytes, taken: 0, range: u32::MAX, height: 0, doubt: 0, log };
        for _ in 0..RANGE_BYTES {
            decoder.take_byte();
        }
        decoder
    }

    /// The segment's length, once all its decisions have been read.
    pub fn length(&self) -> usize {
        self.taken - RANGE_BYTES + closing_bytes(self.range)
    }

    fn take_byte(&mut self) {
        let byte = self.bytes.get(self.taken);
        self.height = self.height << 8 | u32::from(*byte.unwrap_or(&0));
        if byte.is_none() {
            self.doubt = self.doubt << 8 | 0xff;
        }
        self.taken += 1;
    }
}

impl BinaryCoder for SegmentDecoder<'_> {
    #[inline(always)]
    fn code(&mut self, chance: u16, _: bool) -> Option<bool> {
        let share = share(self.range, chance);
        let decision = self.height < share;
        if !decision {
            self.height -= share;
            self.range -= share;
        } else if share - self.height > self.doubt {
            self.range = share;
        } else {
            return None;
        }
        while self.range < LEAST_RANGE {
            self.range <<= 8;
            self.take_byte();
        }
        Some(decision)
    }

    #[inline(always)]
    fn code_modelled<const N: usize>(&mut self, inputs: [Input; N], _: bool) -> Option<bool> {
        let truth = self.code(model::chance(inputs), false)?;
        if let Some(log) = &mut self.log {
            log.push(TinyDecision { inputs: inputs.to_vec(), truth });
        }
        Some(truth)
    }
}
