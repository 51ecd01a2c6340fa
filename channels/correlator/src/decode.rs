//! From a file's bytes to floats.

enum Encoding {
    /// For each byte, the values that it holds in order of time.
    Packed(Vec<[f32; 8]>),
    Signed,
    Unsigned,
    Float,
}

pub struct Decoder {
    pub complex: bool,
    encoding: Encoding,
    bits: usize,
    big_endian: bool,
}

impl Decoder {
    /// `kind` is 0 for signed, 1 for unsigned and 2 for float.
    pub fn new(complex: bool, kind: u32, bits: usize, big_endian: bool, levels: &[f32]) -> Self {
        let unpack = |byte: usize| {
            let mut values = [0.0; 8];
            for (index, value) in values.iter_mut().take(8 / bits).enumerate() {
                let shift = if big_endian { 8 - bits * (index + 1) } else { bits * index };
                *value = levels[(byte >> shift) & ((1 << bits) - 1)];
            }
            values
        };
        let encoding = match kind {
            _ if bits < 8 => Encoding::Packed((0..256).map(unpack).collect()),
            0 => Encoding::Signed,
            1 => Encoding::Unsigned,
            _ => Encoding::Float,
        };
        Self { complex, encoding, bits, big_endian }
    }

    /// Writes samples from `first` on as I, Q pairs, as many as fit; Q is zero for real ones.
    /// `first` and the count are multiples of 8. Returns how many values were not finite, and became zero.
    pub fn decode(&self, bytes: &[u8], first: usize, pairs: &mut [f32]) -> usize {
        if self.complex {
            return self.values(&bytes[first / 4 * self.bits..], pairs);
        }
        let count = pairs.len() / 2;
        let spoilt = self.values(&bytes[first / 8 * self.bits..], &mut pairs[count..]);
        for index in 0..count {
            pairs[2 * index] = pairs[count + index];
            pairs[2 * index + 1] = 0.0;
        }
        spoilt
    }

    /// The commonest formats need no floats. Gives what makes each byte signed, by exclusive or.
    pub fn complex_bytes(&self) -> Option<u8> {
        match (&self.encoding, self.bits, self.complex) {
            (Encoding::Signed, 8, true) => Some(0),
            (Encoding::Unsigned, 8, true) => Some(0x80),
            _ => None,
        }
    }

    fn values(&self, bytes: &[u8], values: &mut [f32]) -> usize {
        match (&self.encoding, self.bits, self.big_endian) {
            (Encoding::Packed(table), 1, _) => expand::<8>(bytes, table, values),
            (Encoding::Packed(table), 2, _) => expand::<4>(bytes, table, values),
            (Encoding::Packed(table), _, _) => expand::<2>(bytes, table, values),
            (Encoding::Signed, 8, _) => convert(bytes, values, |b| i8::from_le_bytes(b).into()),
            (Encoding::Unsigned, 8, _) => convert(bytes, values, |[b]| f32::from(b) - 128.0),
            (Encoding::Signed, _, false) => convert(bytes, values, |b| i16::from_le_bytes(b).into()),
            (Encoding::Signed, _, true) => convert(bytes, values, |b| i16::from_be_bytes(b).into()),
            (Encoding::Unsigned, _, false) => convert(bytes, values, |b| f32::from(u16::from_le_bytes(b)) - 32768.0),
            (Encoding::Unsigned, _, true) => convert(bytes, values, |b| f32::from(u16::from_be_bytes(b)) - 32768.0),
            (Encoding::Float, _, big_endian) => {
                convert(bytes, values, |b| if big_endian { f32::from_be_bytes(b) } else { f32::from_le_bytes(b) });
                return values.iter_mut().filter(|value| !value.is_finite()).map(|value| *value = 0.0).count();
            }
        }
        0
    }
}

fn expand<const PER_BYTE: usize>(bytes: &[u8], table: &[[f32; 8]], values: &mut [f32]) {
    for (group, &byte) in values.chunks_exact_mut(PER_BYTE).zip(bytes) {
        group.copy_from_slice(&table[usize::from(byte)][..PER_BYTE]);
    }
}

fn convert<const WIDTH: usize>(bytes: &[u8], values: &mut [f32], read: impl Fn([u8; WIDTH]) -> f32) {
    for (value, &stored) in values.iter_mut().zip(bytes.as_chunks().0) {
        *value = read(stored);
    }
}
