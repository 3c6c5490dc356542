//! A hash that is the same in every run and version, which those of the standard library are not.

/// The 64-bit FNV-1a hash of a sequence of words and texts.
#[derive(Clone, Copy)]
pub(crate) struct Digest(u64);

impl Digest {
    /// Starts with a `label` that says what is hashed.
    pub(crate) fn of(label: &str) -> Self {
        Self(0xcbf2_9ce4_8422_2325).text(label)
    }

    fn bytes(self, bytes: &[u8]) -> Self {
        Self(bytes.iter().fold(self.0, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)))
    }

    pub(crate) fn word(self, word: u64) -> Self {
        self.bytes(&word.to_le_bytes())
    }

    pub(crate) fn text(self, text: &str) -> Self {
        self.word(text.len() as u64).bytes(text.as_bytes())
    }

    /// Adds numbers; the two zeros count as the same.
    pub(crate) fn numbers(self, numbers: &[f64]) -> Self {
        numbers.iter().fold(self.word(numbers.len() as u64), |digest, number| digest.word((number + 0.0).to_bits()))
    }

    pub(crate) fn finish(self) -> u64 {
        self.0
    }
}
