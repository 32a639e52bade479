//! The machine underneath: its memory, its cores and its vector instructions.

mod bits;
mod buffer;
pub mod cores;
mod limits;
pub mod parallel;
pub mod simd;
mod sort;
pub mod stop;
pub mod threads;

pub use bits::Bits;
pub use buffer::Buffer;
pub use limits::{
    available_memory, cores_on_this_host, peak_memory, release_freed_memory, share_one_heap,
};
pub use sort::sort_in_parallel;

/// Takes a lock. A poisoned lock means that a thread panicked, which its scope reports.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
