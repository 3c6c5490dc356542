//! Signals that ask a run to stop and save.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use signal_hook::consts::signal;
use signal_hook::flag;

/// The signals that have been caught since this was made. Once it is dropped, they act as by default again.
pub(super) struct StopSignals {
    pub(super) any: Arc<AtomicBool>,
    /// Set by Ctrl-C, and cleared by whoever answers it.
    pub(super) keyboard: Arc<AtomicBool>,
    is_over: Arc<AtomicBool>,
}

impl StopSignals {
    /// Catches Ctrl-C and what batch systems send, except where the process has its own plans for a signal.
    pub(super) fn catch() -> Self {
        let signals = Self { any: Arc::default(), keyboard: Arc::default(), is_over: Arc::default() };
        for number in free_signals() {
            // A signal that cannot be caught keeps its usual effect.
            let _ = flag::register_conditional_default(number, Arc::clone(&signals.is_over));
            let _ = flag::register(number, Arc::clone(&signals.any));
            if number == signal::SIGINT {
                let _ = flag::register(number, Arc::clone(&signals.keyboard));
            }
        }
        signals
    }
}

impl Drop for StopSignals {
    fn drop(&mut self) {
        self.is_over.store(true, Relaxed);
    }
}

/// Those that the process neither handles nor ignores, as `nohup` ignores SIGHUP. A shell ignores SIGINT in every job
/// that it puts in the background, which is no wish of the user's.
#[cfg(target_os = "linux")]
fn free_signals() -> Vec<c_int> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let is_in = |list: &str, number: c_int| {
        let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix(list)?.trim(), 16).ok());
        mask.map_or(number == signal::SIGHUP, |mask| mask >> (number - 1) & 1 == 1)
    };
    let is_free =
        |&number: &c_int| !is_in("SigCgt:", number) && (number == signal::SIGINT || !is_in("SigIgn:", number));
    [signal::SIGINT, signal::SIGTERM, signal::SIGUSR1, signal::SIGHUP].into_iter().filter(is_free).collect()
}

/// Here a handler that is already set goes on being called. SIGHUP is left alone, since it may be ignored.
#[cfg(not(target_os = "linux"))]
fn free_signals() -> Vec<c_int> {
    vec![
        signal::SIGINT,
        signal::SIGTERM,
        #[cfg(unix)]
        signal::SIGUSR1,
    ]
}
