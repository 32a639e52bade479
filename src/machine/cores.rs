//! Overlapping reads with computing. More workers than cores are started, but only as many as
//! there are cores may compute; one that has to wait lends its core to one that has work.

use std::cell::RefCell;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::lock;

thread_local! {
    /// Where this thread's core came from, so that a read deep in `disk` can lend it.
    static HELD: RefCell<Option<Arc<Cores>>> = const { RefCell::new(None) };
}

/// The right to compute, for a fixed number of threads at a time.
pub struct Cores {
    free: Mutex<usize>,
    freed: Condvar,
}

impl Cores {
    pub fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { free: Mutex::new(count), freed: Condvar::new() })
    }

    /// Waits for a core and runs `compute` on it.
    pub fn run<R>(self: &Arc<Self>, compute: impl FnOnce() -> R) -> R {
        /// Goes back to the core of any `run` that this one is within.
        struct Release(Option<Arc<Cores>>);
        impl Drop for Release {
            fn drop(&mut self) {
                release();
                HELD.set(self.0.take());
            }
        }
        let _release = Release(HELD.take());
        acquire(self.clone());
        compute()
    }
}

/// Whether this thread holds a core that others may be waiting for.
pub fn is_sharing() -> bool {
    HELD.with_borrow(Option::is_some)
}

/// Runs `wait` with this thread's core, if it holds one, lent out.
pub fn lend<R>(wait: impl FnOnce() -> R) -> R {
    let cores = release();
    let result = wait();
    cores.into_iter().for_each(acquire);
    result
}

fn acquire(cores: Arc<Cores>) {
    let free = cores.freed.wait_while(lock(&cores.free), |free| *free == 0);
    *free.unwrap_or_else(PoisonError::into_inner) -= 1;
    HELD.set(Some(cores));
}

fn release() -> Option<Arc<Cores>> {
    let cores = HELD.take()?;
    *lock(&cores.free) += 1;
    cores.freed.notify_one();
    Some(cores)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_run_within_another_gives_both_cores_back() {
        let [outer, inner] = [Cores::new(1), Cores::new(1)];
        outer.run(|| inner.run(|| ()));
        assert_eq!([*lock(&outer.free), *lock(&inner.free)], [1, 1]);
    }

    #[test]
    fn another_thread_computes_on_a_lent_core() {
        let (cores, (send, receive)) = (Cores::new(1), mpsc::channel());
        std::thread::scope(|scope| {
            cores.run(|| {
                scope.spawn(|| cores.run(|| send.send(7).unwrap()));
                assert!(receive.recv_timeout(std::time::Duration::from_millis(50)).is_err());
                assert_eq!(lend(|| receive.recv()), Ok(7));
            });
        });
    }
}
