//! Vector instructions chosen at run time, so that one portable binary uses them.

/// Runs `body` compiled for the widest vectors that this processor has. The compiler neither
/// reorders nor fuses floating-point operations, so the result is the same on every path.
///
/// Mark the closure, and what it calls, `#[inline(always)]`: code that is not inlined stays
/// portable.
#[inline(always)]
pub fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    vectorized_for::<[u8; 64], R>(body)
}

/// The same with vectors no wider than an `Item` needs. With wider ones, the compiler spends more on
/// pairing items than it saves.
#[inline(always)]
pub fn vectorized_for<Item, R>(body: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,popcnt")]
        fn avx512<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        #[target_feature(enable = "avx2,popcnt")]
        fn avx2<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        if const { size_of::<Item>() > 32 } && has_avx512() {
            // SAFETY: the processor has the features, as just checked.
            return unsafe { avx512(body) };
        }
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            // SAFETY: the processor has the features, as just checked.
            return unsafe { avx2(body) };
        }
    }
    body()
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn has_avx512() -> bool {
    is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("popcnt")
}

/// How many items ahead to ask for the memory that one will touch.
pub const LOOK_AHEAD: usize = 24;

/// Asks for `items[index]` to be brought into cache. An index out of range does nothing.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    let _ = address;
}
