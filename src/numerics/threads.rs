//! Work on a given number of threads, without touching the global pool.

use std::cell::RefCell;
use std::rc::Rc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// Does `work` on so many `threads`, or else on those of the present pool.
pub(crate) fn on_threads<R: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    match threads.filter(|&threads| rayon::current_thread_index().is_none() || rayon::current_num_threads() != threads)
    {
        Some(threads) => pool_of(threads)?.install(work),
        None => work(),
    }
}

/// Starting threads costs more than the flow at a point does, so each caller keeps its last pool.
fn pool_of(threads: usize) -> Result<Rc<ThreadPool>> {
    thread_local!(static LAST: RefCell<Option<Rc<ThreadPool>>> = const { RefCell::new(None) });
    if let Some(pool) = LAST.with_borrow(Clone::clone).filter(|pool| pool.current_num_threads() == threads) {
        return Ok(pool);
    }
    let refused = |error| Error::invalid(format!("{threads} threads cannot be started ({error})"), "ask for fewer");
    let pool = Rc::new(ThreadPoolBuilder::new().num_threads(threads).build().map_err(refused)?);
    LAST.set(Some(Rc::clone(&pool)));
    Ok(pool)
}
