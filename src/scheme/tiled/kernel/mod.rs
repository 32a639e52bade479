//! The loops over a tile's links, once for any way of summing eight lanes.
//!
//! A [`Window`] has an entry for every 16-bit number, so no row or column from disk can fall
//! outside it. Every kernel adds in the same order and so gives the same bits; that lets the
//! fastest be picked by a short trial, since whether a gather beats plain loads depends on the
//! processor and even its microcode.

#[cfg(target_arch = "x86_64")]
mod x86;

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::store::tiled::{LANES, Slice, Tile, WIDE_ROUND, WINDOW};
use crate::sum::add_lanes;

/// A value for each row or column of a tile. In shares, the last is zero.
pub type Window = [f64; WINDOW];

/// A graph with fewer links is done before a trial would pay.
const WORTH_A_TRIAL: u64 = 1 << 20;

/// Sums, for each lane, the values that its steps name.
trait Gather: Copy {
    fn sum(self, steps: &[[u16; LANES]], values: &Window) -> [f64; LANES];
}

#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Gather for Portable {
    #[inline(always)]
    fn sum(self, steps: &[[u16; LANES]], values: &Window) -> [f64; LANES] {
        let mut sums = [0.0; LANES];
        for step in steps {
            for lane in 0..LANES {
                sums[lane] += values[usize::from(step[lane])];
            }
        }
        sums
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

/// Evaluates `$body` with `$gather` bound to the kernel's [`Gather`], compiled for its instructions.
macro_rules! with_gather {
    ($kernel:expr, $gather:ident => $body:expr) => {
        match $kernel {
            Kernel::Portable($gather) => $body,
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2($gather) => $gather.enable(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512($gather) => $gather.enable(
                #[inline(always)]
                || $body,
            ),
        }
    };
}

impl Kernel {
    fn available() -> Vec<Self> {
        let mut kernels = vec![Self::Portable(Portable)];
        #[cfg(target_arch = "x86_64")]
        kernels.extend(
            [x86::Avx2::detect().map(Self::Avx2), x86::Avx512::detect().map(Self::Avx512)]
                .into_iter()
                .flatten(),
        );
        kernels
    }

    /// The kernel to use for a graph of `links` links.
    pub fn fastest(links: u64) -> Self {
        if let Ok(k) = std::env::var("KERNEL") {
            return Self::available()[k.parse::<usize>().unwrap()];
        }
        if links < WORTH_A_TRIAL {
            return Self::Portable(Portable);
        }
        let values: Box<Window> = vec![1.0; WINDOW].try_into().expect("the length is right");
        let column = |index: usize| (index.wrapping_mul(2_654_435_761) >> 12) as u16 % 2048;
        let steps: Vec<[u16; LANES]> =
            (0..1024).map(|step| std::array::from_fn(|lane| column(step * LANES + lane))).collect();
        let time = |kernel: Self| {
            let start = Instant::now();
            with_gather!(kernel, gather => {
                for steps in steps.chunks(16) {
                    black_box(gather.sum(steps, &values));
                }
            });
            start.elapsed()
        };
        let best_time =
            |kernel: &Self| (0..40).map(|_| time(*kernel)).min().unwrap_or(Duration::MAX);
        Self::available().into_iter().min_by_key(best_time).unwrap_or(Self::Portable(Portable))
    }

    /// Adds `damping` times the sum of each row's shares to its inflow.
    pub fn accumulate(self, tile: Tile, damping: f64, shares: &Window, inflow: &mut Window) {
        with_gather!(self, gather => {
            for slice in tile.slices() {
                for_each_row(&slice, row_sums(gather, &slice, shares), #[inline(always)] |row, sum| inflow[row] += damping * sum);
            }
        });
    }

    /// Recomputes each row's share from the others', in place and slice by slice.
    pub fn sweep(
        self,
        tile: Tile,
        damping: f64,
        inflow: &Window,
        scales: &Window,
        shares: &mut Window,
    ) {
        with_gather!(self, gather => {
            for slice in tile.slices() {
                let sums = row_sums(gather, &slice, shares);
                for_each_row(&slice, sums, #[inline(always)] |row, sum| shares[row] = (inflow[row] + damping * sum) * scales[row]);
            }
        });
    }
}

/// The sum of each of a slice's rows; a wide slice's is in the first lane.
#[inline(always)]
fn row_sums(gather: impl Gather, slice: &Slice, shares: &Window) -> [f64; LANES] {
    if !slice.is_wide {
        return gather.sum(slice.steps, shares);
    }
    let mut sum = 0.0;
    for round in slice.steps.chunks(WIDE_ROUND) {
        sum += add_lanes(gather.sum(round, shares));
    }
    [sum; LANES]
}

#[inline(always)]
fn for_each_row(slice: &Slice, sums: [f64; LANES], mut take: impl FnMut(usize, f64)) {
    if slice.is_wide {
        return take(slice.rows[0].into(), sums[0]);
    }
    for (&row, sum) in slice.rows.iter().zip(sums) {
        take(row.into(), sum);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::tiled::{PADDING, TileBuilder};

    fn window(value: impl Fn(usize) -> f64) -> Box<Window> {
        let values: Vec<_> = (0..WINDOW)
            .map(|index| if index == PADDING.into() { 0.0 } else { value(index) })
            .collect();
        values.try_into().unwrap()
    }

    proptest! {
        #![proptest_config(crate::testing::cases(40))]
        #[test]
        fn every_kernel_gives_the_portable_one_s_bits_and_the_plain_sum(
            links in prop::collection::vec((prop_oneof![0..3u16, 0..200u16, 0..PADDING], 0..PADDING), 0..4000),
        ) {
            let (links, mut builder, mut record): (Vec<[u16; 2]>, _, _) =
                (links.into_iter().map(Into::into).collect(), TileBuilder::default(), Vec::new());
            builder.load(&links, PADDING.into());
            builder.encode(&[], |_, len| len > 0, &mut record);
            let (tile, shares) = (Tile::parse(&record).unwrap(), window(|index| 1.0 / (index + 3) as f64));
            let results = Kernel::available().into_iter().map(|kernel| {
                let (mut inflow, mut swept) = (window(|_| 0.0), shares.clone());
                kernel.accumulate(tile, 0.5, &shares, &mut inflow);
                kernel.sweep(tile, 0.5, &inflow, &shares, &mut swept);
                (inflow, swept)
            });
            let (results, mut expected): (Vec<_>, _) = (results.collect(), window(|_| 0.0));
            prop_assert!(results.iter().all(|result| *result == results[0]));
            links.iter().for_each(|&[row, column]| expected[usize::from(row)] += 0.5 * shares[usize::from(column)]);
            prop_assert!(results[0].0.iter().zip(expected.iter()).all(|(got, want)| (got - want).abs() <= 1e-12 * want));
        }
    }
}
