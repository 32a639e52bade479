//! Large arrays, mapped straight from the system. Unlike the allocator's memory they become
//! resident only where touched, go back the moment they are dropped, and are aligned for direct
//! I/O: the memory cap rests on the first two.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;
use memmap2::{MmapMut, MmapOptions};

use crate::budget::{MIB, format_size};
use crate::error::{Error, ErrorKind, Result};

/// A zeroed array of fixed length.
pub struct Buffer<T> {
    map: MmapMut,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Zeroable> Buffer<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let bytes = len.saturating_mul(size_of::<T>()).max(1);
        let map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon().map_err(|cause| {
            let size = format_size(bytes as u64);
            Error::new(ErrorKind::Io, format!("cannot allocate {size}: {cause}; lower --memory"))
        })?;
        #[cfg(target_os = "linux")]
        if bytes >= 2 * MIB {
            // Only a hint: without huge pages everything works, more slowly.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { map, len, item: PhantomData })
    }

    /// The most that is resident if only the first `len` items were ever touched.
    pub fn resident_bytes(&self, len: usize) -> usize {
        (len * size_of::<T>()).next_multiple_of(2 * MIB).min(self.map.len())
    }
}

impl<T: Zeroable> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the map is page-aligned and holds `len` items, which were valid as zeroes.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.len) }
    }
}

impl<T: Zeroable> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` is the only way to the map.
        unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr().cast(), self.len) }
    }
}
