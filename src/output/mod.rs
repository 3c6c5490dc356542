//! Results as files, pictures and arrays.

pub(crate) mod arrays;
pub(crate) mod export;
pub(crate) mod files;
#[cfg(feature = "plots")]
pub(crate) mod plot;
