//! Arithmetic on eight lanes, and its portable form.

use super::Window;
use crate::degree::Degree;
use crate::store::tiled::LANES;

/// One instruction set's way to work on eight f64 at once. All give the same bits.
pub trait Lanes: Copy {
    type Vector: Copy;

    /// Runs `body`, which should be inlined, with the instructions enabled.
    fn enable<R>(self, body: impl FnOnce() -> R) -> R;

    /// Sums, for each lane, the values that its steps name.
    fn gather_sum(self, steps: &[[u16; LANES]], values: &Window) -> Self::Vector;

    fn links(self, degrees: [Degree; LANES]) -> Self::Vector;

    /// The first `count` lanes of `first`, and the other lanes of `rest`.
    fn blend(self, count: usize, first: Self::Vector, rest: Self::Vector) -> Self::Vector;

    fn splat(self, value: f64) -> Self::Vector;
    fn load(self, values: [f64; LANES]) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> [f64; LANES];
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn abs(self, a: Self::Vector) -> Self::Vector;
}

#[derive(Clone, Copy, Debug)]
pub struct Portable;

#[inline(always)]
fn each(value: impl Fn(usize) -> f64) -> [f64; LANES] {
    [value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)]
}

macro_rules! lanewise {
    ($($name:ident $operator:tt),*) => {$(
        #[inline(always)]
        fn $name(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            each(|lane| a[lane] $operator b[lane])
        }
    )*};
}

impl Lanes for Portable {
    type Vector = [f64; LANES];

    fn enable<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(always)]
    fn gather_sum(self, steps: &[[u16; LANES]], values: &Window) -> Self::Vector {
        let mut sums = [0.0; LANES];
        for step in steps {
            sums = each(|lane| sums[lane] + values[usize::from(step[lane])]);
        }
        sums
    }

    #[inline(always)]
    fn links(self, degrees: [Degree; LANES]) -> Self::Vector {
        each(|lane| degrees[lane].links())
    }

    #[inline(always)]
    fn blend(self, count: usize, first: Self::Vector, rest: Self::Vector) -> Self::Vector {
        each(|lane| if lane < count { first[lane] } else { rest[lane] })
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Vector {
        [value; LANES]
    }

    #[inline(always)]
    fn load(self, values: [f64; LANES]) -> Self::Vector {
        values
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector) -> [f64; LANES] {
        vector
    }

    lanewise!(add +, sub -, mul *);

    #[inline(always)]
    fn abs(self, a: Self::Vector) -> Self::Vector {
        each(|lane| a[lane].abs())
    }
}
