//! The integration tests, as one binary.

mod bodies;
mod checkpoint;
#[cfg(feature = "cli")]
mod command;
mod conformance;
mod corners;
mod data_in_time;
mod dense_path;
mod disk;
mod export;
mod fourier;
mod history_options;
mod inside;
mod interop;
mod limits;
mod moving;
mod navier_stokes;
mod open_walls;
mod paper;
mod parts;
mod public_api;
mod readers;
mod schemes;
mod space;
mod stability;
mod stored;
mod study;
mod tolerance;
mod truth;
mod volume;
