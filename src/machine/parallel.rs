//! Numbered tasks on several threads, with their results in order.

use std::sync::{Mutex, PoisonError};

use super::lock;
use super::threads::Tasks;

/// `task(n)` for each n below `count`.
pub fn map<T: Send>(count: usize, threads: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    map_with(count, &mut vec![(); threads.max(1)], |(), number| task(number))
}

/// As [`map`], on one thread for each of `workers`. No result may depend on which worker made it.
pub fn map_with<W: Send, T: Send>(
    count: usize,
    workers: &mut [W],
    task: impl Fn(&mut W, usize) -> T + Sync,
) -> Vec<T> {
    let results: Vec<_> = (0..count).map(|_| Mutex::new(None)).collect();
    let ran = Tasks::run(0..count, workers, |worker, number, _| {
        *lock(&results[number]) = Some(task(worker, number));
        Ok(())
    });
    ran.expect("no task returns an error");
    let results = results.into_iter();
    results.filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner)).collect()
}

/// Runs both tasks, at once if there are threads for it.
pub fn both<A: Send, B: Send>(
    threads: usize,
    first: impl Fn() -> A + Sync,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    if threads < 2 {
        return (first(), second());
    }
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().spawn_scoped(scope, &second);
        let own = first();
        match other.map(|thread| thread.join()) {
            Ok(Ok(result)) => (own, result),
            Ok(Err(panic)) => std::panic::resume_unwind(panic),
            Err(_) => (own, second()),
        }
    })
}
