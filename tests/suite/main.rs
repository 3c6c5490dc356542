//! The integration tests, as one binary.
mod checkpoint;
#[cfg(feature = "cli")]
mod command;
mod export;

mod space;

mod parts;
mod tolerance;
mod truth;
mod paper;
mod space;
mod stability;
mod study;
