//! A two-layer network in integers, for inputs that are mostly zero.

/// Each layer takes bytes in pairs, sums in 16 bits with saturation, and gives 0 to 127.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Perceptron {
    /// By input, then by output: the weight if the input is positive, and if it is negative.
    pub first: [[[i8; 2]; Self::HIDDEN]; Self::INPUTS],
    /// By pair of inputs, then by output.
    pub second: [[[i8; 2]; Self::OUTPUTS]; Self::HIDDEN / 2],
    /// What each sum of the hidden layer starts from.
    pub first_bias: [i16; Self::HIDDEN],
    /// What each sum of the output layer starts from.
    pub second_bias: [i16; Self::OUTPUTS],
}

impl Perceptron {
    /// How many signed bytes the network takes.
    pub const INPUTS: usize = 256;
    /// How many values the first layer gives to the second.
    pub const HIDDEN: usize = 64;
    /// How many bytes the network gives.
    pub const OUTPUTS: usize = 32;
    /// How many low bits of a sum are dropped.
    pub const SHIFT: i32 = 6;

    /// A network whose weights and biases are all 0.
    pub const ZERO: Self = Self {
        first: [[[0; 2]; _]; _],
        second: [[[0; 2]; _]; _],
        first_bias: [0; _],
        second_bias: [0; _],
    };

    /// The portable twin.
    #[inline(always)]
    pub(super) fn evaluate(&self, inputs: &[i8; Self::INPUTS]) -> [u8; Self::OUTPUTS] {
        let mut hidden = self.first_bias;
        for (&input, weights) in inputs.iter().zip(&self.first).filter(|(input, _)| **input != 0) {
            add_pair(&mut hidden, split(input), weights);
        }
        let mut outputs = self.second_bias;
        for (&pair, weights) in hidden.map(rectify).as_chunks().0.iter().zip(&self.second) {
            add_pair(&mut outputs, pair, weights);
        }
        outputs.map(rectify)
    }
}

/// An input's positive and negative parts.
#[inline(always)]
fn split(input: i8) -> [u8; 2] {
    (u16::from(input.unsigned_abs()) << (8 * u16::from(input < 0))).to_le_bytes()
}

#[inline(always)]
fn add_pair<const N: usize>(sums: &mut [i16; N], pair: [u8; 2], weights: &[[i8; 2]; N]) {
    let [first, second] = pair.map(i16::from);
    for (sum, &[a, b]) in sums.iter_mut().zip(weights) {
        *sum = sum.saturating_add(first * i16::from(a) + second * i16::from(b));
    }
}

#[inline(always)]
fn rectify(sum: i16) -> u8 {
    (sum >> Perceptron::SHIFT).clamp(0, 127) as u8
}
