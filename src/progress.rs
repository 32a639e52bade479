//! How long phases tell whoever is watching how far they are.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Shows progress and notes.
pub trait Observer: Send + Sync {
    /// `total` is in any unit, and is `None` when it cannot be known, as on a pipe.
    fn begin(&self, name: &str, total: Option<u64>) -> Option<Box<dyn Bar>>;
    /// Something that was detected or assumed, which the user may want to know.
    fn note(&self, message: &str);
    /// Something that may make the result differ from what the user meant.
    fn warn(&self, message: &str);
}

/// One phase on show, until it is dropped.
pub trait Bar: Send + Sync {
    fn advance(&self, amount: u64);
    fn describe(&self, status: &str);
}

/// An observer, or nobody.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Observer>>);

impl Progress {
    pub fn to(observer: Arc<dyn Observer>) -> Self {
        Self(Some(observer))
    }

    /// With no bars and no notes.
    pub fn warning_to(warn: impl Fn(&str) + Send + Sync + 'static) -> Self {
        struct Warnings<F>(F);
        impl<F: Fn(&str) + Send + Sync> Observer for Warnings<F> {
            fn begin(&self, _: &str, _: Option<u64>) -> Option<Box<dyn Bar>> {
                None
            }

            fn note(&self, _: &str) {}

            fn warn(&self, message: &str) {
                self.0(message)
            }
        }
        Self::to(Arc::new(Warnings(warn)))
    }

    pub fn phase(&self, name: &str, total: impl Into<Option<u64>>) -> Phase {
        let bar = self.0.as_ref().and_then(|observer| observer.begin(name, total.into()));
        Phase { bar, done: AtomicU64::new(0) }
    }

    pub fn note(&self, message: &str) {
        self.0.iter().for_each(|observer| observer.note(message));
    }

    pub fn warn(&self, message: &str) {
        self.0.iter().for_each(|observer| observer.warn(message));
    }
}

impl std::fmt::Debug for Progress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Progress")
    }
}

/// A running phase.
#[derive(Default)]
pub struct Phase {
    bar: Option<Box<dyn Bar>>,
    done: AtomicU64,
}

impl Phase {
    pub fn advance(&self, amount: usize) {
        self.done.fetch_add(amount as u64, Relaxed);
        self.bar.iter().for_each(|bar| bar.advance(amount as u64));
    }

    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    /// For loops over single items: call with each count in turn, and only some calls cost anything.
    #[inline]
    pub fn reach_in_steps(&self, count: u64) {
        const STEP: u64 = 1 << 14;
        if count % STEP == STEP - 1 {
            self.advance(STEP as usize);
        }
    }

    pub fn describe(&self, status: &str) {
        self.bar.iter().for_each(|bar| bar.describe(status));
    }
}
