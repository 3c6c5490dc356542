//! Modes that are shared rather than copied, and that a checkpoint holds as text.

use std::ops::Deref;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use crate::numerics::fourier::Complex;

/// As text, the little-endian bytes of each real and imaginary part, in Base64.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct PackedModes(Arc<Vec<Complex>>);

impl From<Vec<Complex>> for PackedModes {
    fn from(modes: Vec<Complex>) -> Self {
        Self(Arc::new(modes))
    }
}

impl Deref for PackedModes {
    type Target = [Complex];

    fn deref(&self) -> &[Complex] {
        &self.0
    }
}

impl From<PackedModes> for String {
    fn from(modes: PackedModes) -> Self {
        STANDARD
            .encode(modes.iter().flat_map(|mode| [mode.re, mode.im]).flat_map(f64::to_le_bytes).collect::<Vec<u8>>())
    }
}

impl TryFrom<String> for PackedModes {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let parts: Vec<f64> =
            STANDARD.decode(text)?.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
        Ok(parts.as_chunks().0.iter().map(|&[re, im]| Complex::new(re, im)).collect::<Vec<_>>().into())
    }
}
