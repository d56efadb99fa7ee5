//! A JPEG's Huffman tables (ITU-T T.81, annexes C and K).

const LONGEST_CODE: usize = 16;
/// Codes of up to this many bits are found by one look-up.
const QUICK_BITS: usize = 8;

/// A table as a file holds it.
#[derive(Clone, Copy)]
pub struct Definition<'a> {
    /// How many codes there are of each length, from 1 bit on.
    counts: &'a [u8; LONGEST_CODE],
    symbols: &'a [u8],
}

impl<'a> Definition<'a> {
    /// Takes one off the front of a segment.
    pub fn take(rest: &mut &'a [u8]) -> Option<Self> {
        let counts: &[u8; LONGEST_CODE] = rest.split_off(..LONGEST_CODE)?.try_into().ok()?;
        let total = counts.iter().map(|&count| usize::from(count)).sum();
        Some(Self { counts, symbols: rest.split_off(..total)? })
    }
}

/// A symbol, and the length of its code.
#[derive(Clone, Copy)]
pub struct Code {
    pub symbol: u8,
    pub length: u8,
}

/// A table that is ready for decoding.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    definition: Definition<'a>,
    /// By the next bits of the scan. A length of 0 says that the code is longer.
    quick: [Code; 1 << QUICK_BITS],
}

impl<'a> Table<'a> {
    pub const EMPTY: Self = Self {
        definition: Definition { counts: &[0; LONGEST_CODE], symbols: &[] },
        quick: [Code { symbol: 0, length: 0 }; 1 << QUICK_BITS],
    };

    pub fn define(&mut self, definition: Definition<'a>) {
        self.definition = definition;
        for start in 0..self.quick.len() {
            let code = self.search((start << (LONGEST_CODE - QUICK_BITS)) as u32);
            let code = code.filter(|code| usize::from(code.length) <= QUICK_BITS);
            self.quick[start] = code.unwrap_or(Code { symbol: 0, length: 0 });
        }
    }

    /// The code that these 16 bits begin with, if any.
    #[inline(always)]
    pub fn code_of(&self, bits: u16) -> Option<Code> {
        let code = self.quick[usize::from(bits) >> (LONGEST_CODE - QUICK_BITS)];
        if code.length > 0 { Some(code) } else { self.search(bits.into()) }
    }

    /// The codes count upwards, shortest first, so each length owns the next stretch of values.
    #[inline(never)]
    fn search(&self, mut bits: u32) -> Option<Code> {
        let mut shorter = 0;
        for (length, &count) in (1..).zip(self.definition.counts) {
            let unused_bits = LONGEST_CODE as u8 - length;
            let stretch = u32::from(count) << unused_bits;
            if bits < stretch {
                let index = shorter + (bits >> unused_bits) as usize;
                return Some(Code { symbol: *self.definition.symbols.get(index)?, length });
            }
            bits -= stretch;
            shorter += usize::from(count);
        }
        None
    }
}

/// The tables of annex K: for DC and then for AC, each for luma and then for chroma.
pub static STANDARD_TABLES: [[Definition<'static>; 2]; 2] = [
    [
        Definition {
            counts: &[0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0],
            symbols: &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
        },
        Definition {
            counts: &[0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0],
            symbols: &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
        },
    ],
    [
        Definition {
            counts: &[0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125],
            symbols: b"\
                \x01\x02\x03\x00\x04\x11\x05\x12\x21\x31\x41\x06\x13\x51\x61\x07\x22\x71\
                \x14\x32\x81\x91\xa1\x08\x23\x42\xb1\xc1\x15\x52\xd1\xf0\x24\x33\x62\x72\
                \x82\x09\x0a\x16\x17\x18\x19\x1a\x25\x26\x27\x28\x29\x2a\x34\x35\x36\x37\
                \x38\x39\x3a\x43\x44\x45\x46\x47\x48\x49\x4a\x53\x54\x55\x56\x57\x58\x59\
                \x5a\x63\x64\x65\x66\x67\x68\x69\x6a\x73\x74\x75\x76\x77\x78\x79\x7a\x83\
                \x84\x85\x86\x87\x88\x89\x8a\x92\x93\x94\x95\x96\x97\x98\x99\x9a\xa2\xa3\
                \xa4\xa5\xa6\xa7\xa8\xa9\xaa\xb2\xb3\xb4\xb5\xb6\xb7\xb8\xb9\xba\xc2\xc3\
                \xc4\xc5\xc6\xc7\xc8\xc9\xca\xd2\xd3\xd4\xd5\xd6\xd7\xd8\xd9\xda\xe1\xe2\
                \xe3\xe4\xe5\xe6\xe7\xe8\xe9\xea\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9\xfa",
        },
        Definition {
            counts: &[0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119],
            symbols: b"\
                \x00\x01\x02\x03\x11\x04\x05\x21\x31\x06\x12\x41\x51\x07\x61\x71\x13\x22\
                \x32\x81\x08\x14\x42\x91\xa1\xb1\xc1\x09\x23\x33\x52\xf0\x15\x62\x72\xd1\
                \x0a\x16\x24\x34\xe1\x25\xf1\x17\x18\x19\x1a\x26\x27\x28\x29\x2a\x35\x36\
                \x37\x38\x39\x3a\x43\x44\x45\x46\x47\x48\x49\x4a\x53\x54\x55\x56\x57\x58\
                \x59\x5a\x63\x64\x65\x66\x67\x68\x69\x6a\x73\x74\x75\x76\x77\x78\x79\x7a\
                \x82\x83\x84\x85\x86\x87\x88\x89\x8a\x92\x93\x94\x95\x96\x97\x98\x99\x9a\
                \xa2\xa3\xa4\xa5\xa6\xa7\xa8\xa9\xaa\xb2\xb3\xb4\xb5\xb6\xb7\xb8\xb9\xba\
                \xc2\xc3\xc4\xc5\xc6\xc7\xc8\xc9\xca\xd2\xd3\xd4\xd5\xd6\xd7\xd8\xd9\xda\
                \xe2\xe3\xe4\xe5\xe6\xe7\xe8\xe9\xea\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9\xfa",
        },
    ],
];
