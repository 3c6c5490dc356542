//! Long work that calls back into Python: it ends at Ctrl-C or at the first exception.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use mixpot::Error;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::{errors, threads};

/// How often the waiting thread looks for signals.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// After Ctrl-C, work that has nothing to save gets so long to end, and is then left to stop at its next step.
const GRACE: Duration = Duration::from_millis(500);

/// How long work is done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Terms {
    pub(crate) threads: Option<usize>,
    /// Whether it writes a checkpoint when stopped. It is then waited for until a second Ctrl-C.
    pub(crate) saves: bool,
}

#[derive(Default)]
struct Exceptions {
    /// The first that ends the work.
    fatal: Option<PyErr>,
    /// The last that mixpot was given as an error of its own, from which it may recover.
    passed_on: Option<PyErr>,
}

/// What the callbacks of one call from Python share with the thread that waits for them.
#[derive(Clone, Default)]
pub(crate) struct Supervisor {
    is_stopped: Arc<AtomicBool>,
    exceptions: Arc<Mutex<Exceptions>>,
}

impl Supervisor {
    pub(crate) fn is_stopped(&self) -> bool {
        self.is_stopped.load(SeqCst)
    }

    /// The answer of an observer.
    pub(crate) fn verdict(&self) -> ControlFlow<()> {
        if self.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn exceptions(&self) -> MutexGuard<'_, Exceptions> {
        self.exceptions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls into Python, unless an earlier call has failed. Any exception ends the work.
    pub(crate) fn call<R>(&self, callback: impl FnOnce(Python<'_>) -> PyResult<R>) -> mixpot::Result<R> {
        let cancelled = || Error::invalid("a Python callback has failed", "see its exception");
        if self.exceptions().fatal.is_some() {
            return Err(cancelled());
        }
        let outcome = Python::try_attach(|py| {
            callback(py).map_err(|exception| {
                // Dropping an exception may run Python, so that must wait until the lock is free.
                let _later = {
                    let fatal = &mut self.exceptions().fatal;
                    if fatal.is_none() { fatal.replace(exception) } else { Some(exception) }
                };
                self.is_stopped.store(true, SeqCst);
            })
        });
        outcome.and_then(Result::ok).ok_or_else(cancelled)
    }

    /// Calls a part. A numerical failure goes back to mixpot, which may shorten the step or record it in a study.
    pub(crate) fn call_part<R>(&self, callback: impl FnOnce(Python<'_>) -> PyResult<R>) -> mixpot::Result<R> {
        self.call(|py| match callback(py) {
            Ok(value) => Ok(Ok(value)),
            Err(exception) => match errors::numerical_failure(py, &exception) {
                Some(error) => {
                    let _earlier = self.exceptions().passed_on.replace(exception);
                    Ok(Err(error))
                }
                None => Err(exception),
            },
        })?
    }

    /// Turns the `outcome` of work into Python's, and is then ready for more. A callback's exception comes first.
    pub(crate) fn conclude<R>(&self, py: Python<'_>, outcome: mixpot::Result<R>) -> PyResult<R> {
        let Exceptions { fatal, passed_on } = std::mem::take(&mut *self.exceptions());
        if let Some(exception) = fatal {
            return Err(exception);
        }
        outcome.map_err(|error| {
            let exception = errors::to_python(py, &error);
            exception.set_cause(py, passed_on.filter(|cause| cause.get_type(py).is(exception.get_type(py))));
            exception
        })
    }

    /// Does `work` on threads of its own, while this one waits with Python unlocked and minds the signals.
    pub(crate) fn run<R: Send + 'static>(
        &self,
        py: Python<'_>,
        terms: Terms,
        work: impl FnOnce() -> mixpot::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let (sender, receiver) = channel();
        let pool = threads::new_pool(terms.threads)?;
        pool.spawn(move || {
            // Python keeps its state of this thread meanwhile, instead of making one for each callback.
            let outcome = Python::try_attach(|py| py.detach(|| catch_unwind(AssertUnwindSafe(work))));
            // Nobody listens if the work was left behind.
            drop(outcome.map(|outcome| sender.send(outcome)));
        });
        let receiver = Mutex::new(receiver);
        let wait = || receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(SIGNAL_INTERVAL);
        let mut interruption: Option<Interruption> = None;
        loop {
            match (py.detach(wait), interruption.take()) {
                (Ok(Err(panic)), _) => resume_unwind(panic),
                (Ok(Ok(outcome)), None) => return self.conclude(py, outcome),
                (Ok(Ok(outcome)), Some(interruption)) => return Err(interruption.noted(py, outcome.err())),
                (Err(RecvTimeoutError::Disconnected), _) => return Err(PyRuntimeError::new_err("Python is exiting")),
                (_, Some(interruption)) if !terms.saves && interruption.time.elapsed() > GRACE => {
                    return Err(self.abandon(py, interruption.exception));
                }
                (_, earlier) => interruption = earlier,
            }
            if let Err(exception) = py.check_signals() {
                self.is_stopped.store(true, SeqCst);
                if interruption.is_some() {
                    return Err(self.abandon(py, exception));
                }
                interruption = Some(Interruption { exception, time: Instant::now() });
            }
        }
    }

    /// Keeps work that is left behind from calling Python again.
    fn abandon(&self, py: Python<'_>, exception: PyErr) -> PyErr {
        let copy = exception.clone_ref(py);
        let _earlier = self.exceptions().fatal.replace(copy);
        exception
    }
}

/// What a signal's handler raised, and when.
struct Interruption {
    exception: PyErr,
    time: Instant,
}

impl Interruption {
    /// The exception, which says where the checkpoint is or why there is none.
    fn noted(self, py: Python<'_>, ending: Option<Error>) -> PyErr {
        if let Some(error @ (Error::Interrupted { checkpoint: Some(_), .. } | Error::Write { .. })) = ending {
            drop(self.exception.value(py).call_method1("add_note", (error.to_string(),)));
        }
        self.exception
    }
}
