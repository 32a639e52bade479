//! Ways to share numbered tasks among threads, with results that do not depend on timing.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};

use super::cores::Cores;
use super::lock;
use crate::error::{Error, Result};

/// Hands out tasks in order, and lets one wait until the earlier ones are done.
pub struct Tasks {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    unclaimed: Range<usize>,
    running: BTreeSet<usize>,
    /// The failure of the earliest task that failed, so that the message does not depend on timing.
    failure: Option<(usize, Error)>,
    panicked: bool,
}

impl Tasks {
    /// Runs `task` for each number in `range`, on one thread for each of `workers`.
    pub fn run<W: Send>(
        range: Range<usize>,
        workers: &mut [W],
        task: impl Fn(&mut W, usize, &Tasks) -> Result<()> + Sync,
    ) -> Result<()> {
        let workers: Vec<_> = workers.iter_mut().take(range.len()).map(Mutex::new).collect();
        Self::run_on(range, workers.len(), &|thread, number, tasks| {
            task(&mut lock(&workers[thread]), number, tasks)
        })
    }

    /// Not generic, so that it is compiled once.
    fn run_on(
        range: Range<usize>,
        threads: usize,
        task: &(dyn Fn(usize, usize, &Tasks) -> Result<()> + Sync),
    ) -> Result<()> {
        let state =
            State { unclaimed: range, running: BTreeSet::new(), failure: None, panicked: false };
        let tasks = Self { state: Mutex::new(state), changed: Condvar::new() };
        let work = &|thread: usize| {
            let _alarm = PanicAlarm(&tasks);
            while let Some(number) = tasks.claim() {
                tasks.complete(number, task(thread, number, &tasks));
            }
        };
        on_threads(threads, work, &mut || (0..threads.min(1)).for_each(work));
        lock(&tasks.state).failure.take().map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Whether every task below `number` is done and none has failed.
    pub fn are_done_before(&self, number: usize) -> bool {
        let state = lock(&self.state);
        state.failure.is_none() && state.running.first().is_none_or(|&task| task >= number)
    }

    /// Waits until every task below `number` is done, and fails if one of them did.
    pub fn wait_for_those_before(&self, number: usize) -> Result<()> {
        let busy = |state: &mut State| {
            !state.panicked && state.running.first().is_some_and(|&t| t < number)
        };
        let state = self
            .changed
            .wait_while(lock(&self.state), busy)
            .unwrap_or_else(PoisonError::into_inner);
        assert!(!state.panicked, "another thread panicked");
        match &state.failure {
            Some((failed, error)) if *failed < number => Err(error.clone()),
            _ => Ok(()),
        }
    }

    fn claim(&self) -> Option<usize> {
        let mut state = lock(&self.state);
        let number = state.unclaimed.next()?;
        state.running.insert(number);
        Some(number)
    }

    fn stop_handing_out(&self) {
        lock(&self.state).unclaimed = 0..0;
    }

    fn complete(&self, number: usize, result: Result<()>) {
        let mut state = lock(&self.state);
        state.running.remove(&number);
        if let Err(error) = result {
            state.unclaimed = 0..0;
            if state.failure.as_ref().is_none_or(|(failed, _)| number < *failed) {
                state.failure = Some((number, error));
            }
        }
        self.changed.notify_all();
    }
}

/// Wakes the waiting threads when its own panics, so that they end too.
struct PanicAlarm<'a>(&'a Tasks);

impl Drop for PanicAlarm<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop_handing_out();
            lock(&self.0.state).panicked = true;
            self.0.changed.notify_all();
        }
    }
}

/// Runs `task` on each of `items`, on up to `threads` threads. The calling thread is one of them,
/// and calls `between` after each of its own tasks.
pub fn share_out<T>(
    items: impl Iterator<Item = T> + Send,
    threads: usize,
    task: impl Fn(T) + Sync,
    mut between: impl FnMut(),
) {
    let (most, items) = (items.size_hint().1.unwrap_or(threads), Mutex::new(items));
    let next = || lock(&items).next();
    on_threads(threads.min(most), &|_| std::iter::from_fn(next).for_each(&task), &mut || {
        while let Some(item) = next() {
            task(item);
            between();
        }
    });
}

/// Runs `own` here, and `other` on the other `threads`, with their numbers from 1.
fn on_threads(threads: usize, other: &(dyn Fn(usize) + Sync), own: &mut dyn FnMut()) {
    std::thread::scope(|scope| {
        for thread in 1..threads {
            // If the system has no more threads, those that did start do all the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || other(thread));
        }
        own();
    });
}

/// Streams work through `slots`. `fill` loads a slot until it returns false, `work` runs on several at once,
/// and `drain` sees them in the order they were filled. Up to `threads` slots compute at a time, so a further
/// one lets a thread go on while its last slot waits for a slower one before it.
pub fn pipeline<S: Send>(
    slots: &mut [S],
    threads: usize,
    fill: impl FnMut(&mut S) -> Result<bool> + Send,
    work: impl Fn(&mut S) + Sync,
    drain: impl FnMut(&mut S) -> Result<()> + Send,
) -> Result<()> {
    // The task whose turn it is to fill, or `None` once the source has ended.
    let (filler, turn) = (Mutex::new((fill, Some(0))), Condvar::new());
    // No slot waits for another while it has a core.
    let (drain, cores) = (Mutex::new(drain), Cores::new(threads));
    Tasks::run(0..usize::MAX, slots, |slot, number, tasks| {
        let wake = WakeOnDrop(&turn);
        let waiting = |(_, next): &mut (_, Option<usize>)| next.is_some_and(|next| next != number);
        let Ok(mut filler) = turn.wait_while(lock(&filler), waiting) else { return Ok(()) };
        let filled = cores.run(|| {
            let filled = filler.1.take().is_some() && filler.0(slot)?;
            filler.1 = filled.then_some(number + 1);
            drop((filler, wake));
            if filled {
                work(slot);
            }
            Ok(filled)
        })?;
        if !filled {
            tasks.stop_handing_out();
            return Ok(());
        }
        tasks.wait_for_those_before(number)?;
        cores.run(|| lock(&drain)(slot))
    })
}

struct WakeOnDrop<'a>(&'a Condvar);

impl Drop for WakeOnDrop<'_> {
    fn drop(&mut self) {
        self.0.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count_to(end: u32, work: impl Fn(&mut u32) + Sync, fail_from: u32) -> Result<Vec<u32>> {
        let (mut numbers, mut seen) = (0..end, Vec::new());
        let fill = |slot: &mut u32| Ok(numbers.next().map(|number| *slot = number).is_some());
        pipeline(&mut [0; 5], 3, fill, work, |slot| {
            seen.push(*slot);
            if *slot < fail_from { Ok(()) } else { Err(Error::input(slot)) }
        })?;
        Ok(seen)
    }

    #[test]
    fn no_more_of_a_pipelines_slots_compute_than_it_has_threads() {
        use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
        let (busy, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = |_: &mut u32| {
            most.fetch_max(busy.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(std::time::Duration::from_millis(1));
            busy.fetch_sub(1, SeqCst);
        };
        assert_eq!(count_to(50, work, u32::MAX).unwrap().len(), 50);
        assert!(most.into_inner() <= 3);
    }

    #[test]
    fn a_pipeline_drains_in_the_order_that_it_filled() {
        let seen = count_to(500, |_| std::thread::yield_now(), u32::MAX).unwrap();
        assert_eq!(seen, (0..500).collect::<Vec<_>>());
    }

    #[test]
    fn the_earliest_failure_is_the_one_reported() {
        assert_eq!(count_to(500, |_| (), 77).unwrap_err().to_string(), "77");
    }

    #[test]
    #[should_panic]
    fn a_panic_in_one_thread_ends_all_of_them() {
        let _ = count_to(500, |slot| assert_ne!(*slot, 40), u32::MAX);
    }
}
