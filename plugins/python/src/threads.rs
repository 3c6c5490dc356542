//! The threads that mixpot works on. Rayon's global pool is never started: a forked child would wait for it for ever.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// As much as Python expects of a thread, since callbacks run on these.
const STACK_BYTES: usize = 16 << 20;

struct SharedPool {
    /// The process that has its threads.
    process: u32,
    pool: Arc<ThreadPool>,
}

/// A pool of so many `threads`, or of one for each core.
pub(crate) fn new_pool(threads: Option<usize>) -> PyResult<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES);
    builder.build().map_err(|error| PyOSError::new_err(format!("threads cannot be started ({error}); ask for fewer")))
}

/// Does brief `work` with Python unlocked. Within a callback it stays on the same thread.
pub(crate) fn briefly<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    if rayon::current_thread_index().is_some() {
        return Ok(py.detach(work));
    }
    let pool = shared_pool()?;
    Ok(py.detach(|| pool.install(work)))
}

fn shared_pool() -> PyResult<Arc<ThreadPool>> {
    static SHARED: Mutex<Option<SharedPool>> = Mutex::new(None);
    let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some(shared) = shared.as_ref().filter(|shared| shared.process == process) {
        return Ok(Arc::clone(&shared.pool));
    }
    let pool = Arc::new(new_pool(None)?);
    // A parent's pool cannot be shut down, as its threads are not in this process.
    std::mem::forget(shared.replace(SharedPool { process, pool: Arc::clone(&pool) }));
    Ok(pool)
}
