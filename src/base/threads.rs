//! The threads that do a job's arithmetic, and the lanes beside them that feed a GPU.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Error, Result};

pub(crate) type Threads = Arc<rayon::ThreadPool>;

thread_local! {
    /// On a lane, the threads of its job.
    static OF_JOB: RefCell<Option<Threads>> = const { RefCell::new(None) };
}

pub(crate) fn start(count: usize) -> Result<Threads> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(count).build();
    threads
        .map(Arc::new)
        .map_err(|error| Error::Device(format!("cannot start {count} threads: {error}")))
}

/// Runs `work` on a lane: a thread that is none of `threads`, so that its waits keep no core from them
/// and none of their work can hold it up. There, rayon's loops run in turn unless they are [`spread`].
pub(crate) fn on_lane(threads: &Threads, work: impl FnOnce() + Send) -> Result<()> {
    start(1)?.install(|| {
        OF_JOB.set(Some(Arc::clone(threads)));
        work();
    });
    Ok(())
}

/// Runs heavy parallel `work` on the job's threads, even from a lane. The caller must hold none of a
/// GPU's buffers.
pub(crate) fn spread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match OF_JOB.with_borrow(Clone::clone) {
        Some(threads) => threads.install(work),
        None => work(),
    }
}

/// How many threads the job may use.
#[cfg(feature = "gpu")]
pub(crate) fn count() -> usize {
    let of_job = OF_JOB.with_borrow(|threads| Some(threads.as_ref()?.current_num_threads()));
    of_job.unwrap_or_else(rayon::current_num_threads)
}

/// What our locks guard stays meaningful after a panic elsewhere, such as in a user's callback.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_spread_work_leaves_a_lane() {
        let threads = start(3).unwrap();
        let place = || (threads.current_thread_index().is_some(), rayon::current_num_threads());
        on_lane(&threads, || assert_eq!([place(), spread(place)], [(false, 1), (true, 3)]))
            .unwrap();
    }
}
