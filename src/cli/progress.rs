//! The progress bar, and Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::simulation::Progress;

/// Shorter runs show no bar.
const DELAY: Duration = Duration::from_millis(500);
const TICKS: u64 = 1000;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C stop the run after the present step. A second one ends the process at once.
pub(super) fn catch_interrupts() {
    // If a handler is already set, it belongs to the program that called us.
    let _ = ctrlc::set_handler(|| {
        if IS_INTERRUPTED.swap(true, Relaxed) {
            std::process::exit(130);
        }
        super::tell("stopping after this step; press Ctrl-C again to stop at once, without saving");
    });
}

/// An observer that draws a bar on a terminal and stops the run after Ctrl-C. `unit` is what its steps are called.
pub(super) fn observer(unit: &'static str) -> impl FnMut(&Progress) -> ControlFlow<()> + Send {
    let (start, mut bar) = (Instant::now(), None);
    move |progress| {
        if start.elapsed() > DELAY {
            let bar = bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left");
                let bar = ProgressBar::new(TICKS).with_finish(ProgressFinish::AndClear);
                bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
            let position = (TICKS as f64 * progress.time / progress.end_time) as u64;
            if position != bar.position() {
                let pass =
                    if progress.restarts > 0 { format!(", pass {}", progress.restarts + 1) } else { String::new() };
                bar.set_message(format!("{unit} {}{pass}", progress.steps));
                bar.set_position(position);
            }
        }
        if IS_INTERRUPTED.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
