//! Bits packed into bytes, lowest first, and the number codes of headers.

use crate::varint::{unzigzag, zigzag};

/// Appends to a coder's bytes. Growing them in place would keep the whole coder out of registers.
#[inline(always)]
pub(crate) fn append<const N: usize>(bytes: &mut Vec<u8>, more: [u8; N]) {
    let mut moved = std::mem::take(bytes);
    moved.extend_from_slice(&more);
    *bytes = moved;
}

/// Collects bits.
#[derive(Debug, Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    waiting: u64,
    waiting_count: u32,
}

impl BitWriter {
    /// Appends `count` bits, at most 64. The higher bits of `value` must be zero.
    #[inline(always)]
    pub fn put(&mut self, value: u64, count: u32) {
        self.waiting |= value << self.waiting_count;
        let total = self.waiting_count + count;
        if total >= 64 {
            append(&mut self.bytes, self.waiting.to_le_bytes());
            self.waiting = value >> 1 >> (63 - self.waiting_count);
        }
        self.waiting_count = total % 64;
    }

    pub fn put_flag(&mut self, flag: bool) {
        self.put(flag.into(), 1);
    }

    pub fn put_f64(&mut self, value: f64) {
        self.put(value.to_bits(), 64);
    }

    /// An Exp-Golomb code: numbers below 2^`order` take `order + 1` bits.
    pub fn put_number(&mut self, value: u64, order: u32) {
        let shifted = value + (1 << order);
        let length = shifted.ilog2();
        self.put(1 << (length - order), length - order + 1);
        self.put(shifted ^ 1 << length, length);
    }

    /// Signed numbers, whose code follows their size, as they are or as differences.
    pub fn put_list(&mut self, values: &[i32]) {
        let differences = |on: bool| {
            let before = std::iter::once(&0).chain(values);
            let step = move |(&now, &before): (&i32, &i32)| {
                i64::from(now) - i64::from(before) * i64::from(on)
            };
            values.iter().zip(before).map(step).map(zigzag)
        };
        let cost = |on| differences(on).map(|value| (value + 1).ilog2()).sum::<u32>();
        let differenced = cost(true) < cost(false);
        let first_order =
            differences(differenced).next().map_or(0, |first| (first + 1).ilog2() / 2).min(7);
        self.put_flag(differenced);
        self.put(first_order.into(), 3);
        let mut size = MeanBitLength::new(first_order);
        for value in differences(differenced) {
            self.put_number(value, size.order());
            size.follow(value);
        }
    }

    pub fn bit_count(&self) -> usize {
        8 * self.bytes.len() + self.waiting_count as usize
    }

    /// The bytes that are complete, but for up to seven.
    pub fn settled(&self) -> &[u8] {
        &self.bytes
    }

    /// Pads the last byte with zeros, which settles every bit.
    pub fn flush(&mut self) {
        let count = self.waiting_count.div_ceil(8) as usize;
        self.bytes.extend_from_slice(&self.waiting.to_le_bytes()[..count]);
        (self.waiting, self.waiting_count) = (0, 0);
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        self.flush();
        self.bytes
    }
}

/// Reads what a [`BitWriter`] wrote. Each call gives `None` if the bytes end too soon.
#[derive(Debug, Default)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: u64,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next `count` bits, at most 64.
    #[inline(always)]
    pub fn get(&mut self, count: u32) -> Option<u64> {
        Some(self.take(count)? & !u64::MAX.unbounded_shl(count))
    }

    /// As [`Self::get`], but with any bits above those asked for.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> Option<u64> {
        let (start, skip) = ((self.position / 8) as usize, (self.position % 8) as u32);
        let window = match self.bytes.get(start..start + 16) {
            Some(window) => u128::from_le_bytes(*window.first_chunk()?),
            None => last_window(&self.bytes[start..], skip + count)?,
        };
        self.position += u64::from(count);
        Some((window >> skip) as u64)
    }

    pub fn get_flag(&mut self) -> Option<bool> {
        Some(self.get(1)? == 1)
    }

    pub fn get_f64(&mut self) -> Option<f64> {
        self.get(64).map(f64::from_bits)
    }

    /// An Exp-Golomb number. A damaged code gives some number below 2^49.
    pub fn get_number(&mut self, order: u32) -> Option<u64> {
        let mut length = order;
        while !self.get_flag()? && length < 48 {
            length += 1;
        }
        Some((self.get(length)? | 1 << length) - (1 << order))
    }

    pub fn get_list(&mut self, count: usize) -> Option<Vec<i32>> {
        let differenced = self.get_flag()?;
        let mut size = MeanBitLength::new(self.get(3)? as u32);
        let mut before = 0_i32;
        let next = |_| {
            let value = self.get_number(size.order())?;
            size.follow(value);
            before = (unzigzag(value) as i32).wrapping_add(before * i32::from(differenced));
            Some(before)
        };
        (0..count).map(next).collect()
    }

    /// How many bytes have been touched.
    pub fn byte_count(&self) -> usize {
        self.position.div_ceil(8) as usize
    }
}

/// Fewer than 16 bytes, if they have `count` bits.
#[cold]
fn last_window(bytes: &[u8], count: u32) -> Option<u128> {
    let window = bytes.iter().rev().fold(0, |window, &byte| window << 8 | u128::from(byte));
    (count as usize <= 8 * bytes.len()).then_some(window)
}

/// A running mean of the bit lengths in a list, in sixteenths.
struct MeanBitLength(u32);

impl MeanBitLength {
    fn new(half_order: u32) -> Self {
        Self(32 * half_order + 8)
    }

    fn order(&self) -> u32 {
        (self.0 / 16).min(32)
    }

    fn follow(&mut self, value: u64) {
        self.0 = (3 * self.0 + 16 * (value + 1).ilog2() + 6) / 4;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_of_every_width_read_back() {
        let field = |count: u32| 0x9e37_79b9_7f4a_7c15 & !u64::MAX.unbounded_shl(count);
        let mut writer = BitWriter::default();
        (0..=64).for_each(|count| writer.put(field(count), count));
        let bytes = writer.into_bytes();
        let mut reader = BitReader::new(&bytes);
        (0..=64).for_each(|count| assert_eq!(reader.get(count), Some(field(count))));
        assert_eq!(reader.get(1), None);
    }

    #[test]
    fn lists_read_back_and_smooth_ones_are_short() {
        let ramp: Vec<i32> = (5000..5100).collect();
        for (list, most_bytes) in [(ramp, 60), (vec![i32::MIN, i32::MAX, 0, -1], 40), (vec![], 1)] {
            let mut writer = BitWriter::default();
            writer.put_list(&list);
            let bytes = writer.into_bytes();
            assert!(bytes.len() <= most_bytes, "{} bytes", bytes.len());
            assert_eq!(BitReader::new(&bytes).get_list(list.len()), Some(list));
        }
    }
}
