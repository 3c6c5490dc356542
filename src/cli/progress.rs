//! How far a run has come: a bar on a terminal, and a line now and then in a log.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::signals::StopSignals;
use super::tell;
use crate::settings::Settings;
use crate::simulation::Progress;

/// How often the bar is drawn and signals are answered.
const TICK: Duration = Duration::from_millis(50);
/// Shorter runs show no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);
const BAR_LENGTH: u64 = 1000;
/// The wait before the first line of a log. It doubles, up to the longest.
const FIRST_WAIT: Duration = Duration::from_secs(5);
const LONGEST_WAIT: Duration = Duration::from_secs(300);
/// The exit status after a second Ctrl-C, as shells give it.
const KILLED_BY_KEYBOARD: i32 = 130;

#[derive(Default)]
struct Activity {
    /// What has been chosen, or is being done.
    description: String,
    points: usize,
    passes: usize,
    progress: Option<Progress>,
    bar: Option<ProgressBar>,
}

/// Follows a run from another thread, so that it also speaks while operators are being assembled.
pub(super) struct Monitor {
    signals: StopSignals,
    activity: Mutex<Activity>,
}

impl Monitor {
    /// Does `work`, which reports to the monitor that it is given.
    pub(super) fn follow<R>(work: impl FnOnce(&Self) -> R) -> R {
        let activity = Activity { description: "looking at the walls and the data".into(), ..Activity::default() };
        let monitor = &Self { signals: StopSignals::catch(), activity: Mutex::new(activity) };
        std::thread::scope(|scope| {
            let (_alive, ended) = mpsc::channel::<()>();
            // Without this thread the run is merely silent.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || monitor.watch(&ended));
            work(monitor)
        })
    }

    fn activity(&self) -> MutexGuard<'_, Activity> {
        self.activity.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn begin_pass(&self, points: &[usize]) {
        let mut activity = self.activity();
        activity.passes += 1;
        activity.points = points.iter().sum();
        activity.description = format!("pass {}, assembling operators on {} points", activity.passes, activity.points);
        activity.progress = None;
    }

    pub(super) fn name_parts(&self, settings: &Settings) {
        let mut activity = self.activity();
        let parts = ["scheme", "history", "solver", "potential"].map(|key| settings.get(key).unwrap_or_default());
        activity.description = format!("pass {} on {} points ({})", activity.passes, activity.points, parts.join(", "));
    }

    pub(super) fn begin_files(&self) {
        *self.activity() = Activity { description: "writing frames".into(), ..Activity::default() };
    }

    /// The observer of a run. It breaks after a signal.
    pub(super) fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        self.activity().progress = Some(*progress);
        if self.signals.any.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Clears the way for the result.
    pub(super) fn rest(&self) {
        *self.activity() = Activity::default();
    }

    fn watch(&self, ended: &mpsc::Receiver<()>) {
        let start = Instant::now();
        let is_terminal = std::io::stderr().is_terminal();
        let mut next_line = FIRST_WAIT;
        let mut is_stopping = false;
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            // Batch systems repeat their signals, so only the keyboard can insist.
            if self.signals.keyboard.swap(false, Relaxed) && is_stopping {
                std::process::exit(KILLED_BY_KEYBOARD);
            }
            if self.signals.any.load(Relaxed) && !std::mem::replace(&mut is_stopping, true) {
                tell("stopping after this step; press Ctrl-C again to stop at once, without saving");
            }
            let mut activity = self.activity();
            let (line, share) = activity.summary();
            if line.is_empty() {
                continue;
            }
            if is_terminal && start.elapsed() > BAR_DELAY {
                let bar = activity.bar.get_or_insert_with(new_bar);
                bar.set_message(line);
                bar.set_position((share * BAR_LENGTH as f64) as u64);
            } else if !is_terminal && start.elapsed() >= next_line {
                tell(&format!("after {} s: {line}", start.elapsed().as_secs()));
                next_line += next_line.min(LONGEST_WAIT);
            }
        }
    }
}

impl Activity {
    /// A line of text, and the share that is done.
    fn summary(&self) -> (String, f64) {
        let Some(Progress { time, end_time, steps, .. }) = self.progress else {
            return (self.description.clone(), 0.0);
        };
        (format!("{}, step {steps}, t = {time:.4e} of {end_time}", self.description), time / end_time)
    }
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:20} {percent:>3}%  {eta} left  {wide_msg}");
    let bar = ProgressBar::new(BAR_LENGTH).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
