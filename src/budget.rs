//! The memory that a piece of work may use. Every buffer that grows with the graph is sized from
//! a [`Budget`], and a function that runs several things at once hands each a share of its own.

use crate::error::{Error, Result};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// The smallest cap on a process that every phase can keep.
pub const SMALLEST_CAP: u64 = 64 << 20;

/// Set aside for code, stacks, the allocator and small bookkeeping. Up to 10 MiB of code is resident.
const OVERHEAD: usize = 15 * MIB;

/// Bytes of memory.
#[derive(Clone, Copy, Debug)]
pub struct Budget(usize);

impl Budget {
    /// What is left for buffers under a cap on the whole process.
    pub fn under_cap(cap: u64) -> Result<Self> {
        if cap < SMALLEST_CAP {
            let cap = format_size(cap);
            return Err(Error::input(format!(
                "a memory cap of {cap} is too small; the least is 64M"
            )));
        }
        let cap = usize::try_from(cap).unwrap_or(usize::MAX);
        Ok(Self(cap - OVERHEAD - cap / 64))
    }

    /// The least cap, in whole MiB, that leaves a budget of `bytes`.
    pub fn cap_for(bytes: usize) -> u64 {
        (((bytes + OVERHEAD).div_ceil(63) * 64).next_multiple_of(MIB) as u64).max(SMALLEST_CAP)
    }

    pub fn of_bytes(bytes: usize) -> Self {
        Self(bytes)
    }

    pub fn bytes(self) -> usize {
        self.0
    }

    pub fn share(self, numerator: usize, denominator: usize) -> Self {
        Self(self.0 / denominator * numerator)
    }

    pub fn less(self, bytes: usize) -> Self {
        Self(self.0.saturating_sub(bytes))
    }

    /// Splits off `bytes`, or all that is left.
    pub fn take(&mut self, bytes: usize) -> Self {
        let taken = self.0.min(bytes);
        self.0 -= taken;
        Self(taken)
    }

    /// How many items of `item_bytes` fit, and at least one.
    pub fn count(self, item_bytes: usize) -> usize {
        (self.0 / item_bytes).max(1)
    }

    /// The size of one sequential reader's or writer's buffer: small enough that a phase can open
    /// a handful of them within the slack that [`Budget::under_cap`] leaves.
    pub fn stream_bytes(self) -> usize {
        (self.0 / 128).clamp(4 * KIB, 512 * KIB)
    }
}

/// Reads a size such as `256M` or `1.5G`, in powers of 1024.
pub fn parse_size(text: &str) -> std::result::Result<u64, String> {
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let number: f64 = number.parse().map_err(|_| "expected a size such as 256M or 8G")?;
    let shift = match unit.trim().to_ascii_uppercase().as_str() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return Err(format!("unknown unit `{unit}`; use K, M, G or T")),
    };
    Ok((number * (1u64 << shift) as f64) as u64)
}

/// Writes a size for people, in powers of 1024.
pub fn format_size(bytes: u64) -> String {
    const UNITS: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
    let power = (bytes.max(1).ilog2() / 10).min(5);
    let decimals = usize::from(power > 0);
    format!("{:.decimals$} {}", bytes as f64 / (1u64 << (10 * power)) as f64, UNITS[power as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        assert_eq!(parse_size("256M"), Ok(256 << 20));
        assert_eq!(parse_size("1.5g"), Ok(3 << 29));
        assert_eq!(parse_size("64 MiB"), Ok(64 << 20));
        assert_eq!(format_size(3 << 29), "1.5 GiB");
        assert_eq!(format_size(0), "0 B");
    }

    #[test]
    fn a_size_needs_a_number_and_a_known_unit() {
        for text in ["", "M", "-1G", "12X", "1.2.3M"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
