//! Anderson acceleration: each step starts from the mix of the last few results whose residuals
//! cancel best.
//!
//! The textbook method keeps two vectors for each result. Here the change between successive
//! results is kept in 16 bits, since it only steers, and the residuals are kept only as *sketches*:
//! sums of pages' scores with random signs, which preserve the lengths of all their combinations to a
//! few percent.

use std::collections::VecDeque;
use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};

use super::least_squares;
use crate::blocks::Blocks;
use crate::degree::Degree;
use crate::disk::{BlockVector, Staging, Tape, Workspace};
use crate::error::Result;
use crate::machine::lock;
use crate::machine::simd::vectorized;
use crate::scheme::{Accelerator, Effort, Mass, Outcome, Plain, Relaxation, Stretch};

/// How many changes are mixed.
const DEPTH: usize = 3;

pub const BYTES_PER_PAGE: usize = DEPTH * size_of::<Change>();

/// The length of a whole vector's sketch, shared out among its blocks.
const SKETCH_LEN: usize = 1 << 14;

/// The history's sketches and those of a step, each of which may have twice that length.
pub const SKETCH_BYTES: usize = (2 * DEPTH + 4) * 2 * SKETCH_LEN * size_of::<f64>();

/// The upper half of an f32: all of its range, and 8 bits of its precision.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct Change(u16);

impl Change {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        Self(((value as f32).to_bits().wrapping_add(1 << 15) >> 16) as u16)
    }

    #[inline(always)]
    fn value(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 16)
    }
}

/// What one step did.
struct Past {
    /// The result less the one before it.
    change: BlockVector<Change>,
    mass_change: Mass,
    change_sketch: Vec<f64>,
    /// The step's residual, which is its result less its start, less that of the step before.
    residual_change: Vec<f64>,
    /// How much of `change` the next step takes back before it starts.
    weight: f64,
}

pub struct Anderson {
    /// Newest first.
    history: VecDeque<Past>,
    unused: Vec<BlockVector<Change>>,
    last_residual: Option<Vec<f64>>,
    /// ±1 for each row of a block.
    signs: Vec<i8>,
    /// The part of this step's sketch that each block fills.
    new_sketch: Vec<Mutex<Vec<f64>>>,
}

impl Anderson {
    pub fn new(blocks: &Blocks, work: &Workspace) -> Result<Self> {
        let (mut unused, mut left) = (Vec::new(), work.clone());
        for _ in 0..DEPTH {
            unused.push(BlockVector::new(blocks, &left)?);
            left = left.less(blocks.total() * size_of::<Change>());
        }
        let sign = |row: u64| {
            (row + 1)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                .rotate_left(29)
                .wrapping_mul(0xBF58_476D_1CE4_E5B9)
                >> 63
        };
        let block_sketch_len =
            (SKETCH_LEN / blocks.count().max(1)).next_power_of_two().min(blocks.longest()).max(1);
        Ok(Self {
            history: VecDeque::new(),
            unused,
            last_residual: None,
            signs: (0..blocks.longest() as u64).map(|row| 1 - 2 * sign(row) as i8).collect(),
            new_sketch: blocks.ranges().map(|_| Mutex::new(vec![0.0; block_sketch_len])).collect(),
        })
    }

    /// Where this step's change goes: over the oldest, once each block has started from it.
    fn newest_change(&self) -> &BlockVector<Change> {
        self.unused.last().unwrap_or_else(|| &self.history[DEPTH - 1].change)
    }

    /// Takes in a step that this rank has finished. Returns its terms of the products of each
    /// residual change with the others, and then with the residual.
    fn learn(&mut self) -> Vec<f64> {
        let change_sketch: Vec<_> =
            self.new_sketch.iter().flat_map(|part| lock(part).clone()).collect();
        let mut residual = change_sketch.clone();
        for past in &self.history {
            residual
                .iter_mut()
                .zip(&past.change_sketch)
                .for_each(|(sum, change)| *sum += past.weight * change);
        }
        // The first change is from the teleport vector, which is no step's result.
        let Some(last_residual) = self.last_residual.replace(residual.clone()) else {
            return Vec::new();
        };
        let residual_change =
            residual.iter().zip(last_residual).map(|(now, before)| now - before).collect();
        let change =
            self.unused.pop().or_else(|| self.history.pop_back().map(|oldest| oldest.change));
        let change = change.expect("a vector is unused or in the history");
        self.history.push_front(Past {
            change,
            mass_change: Mass::default(),
            change_sketch,
            residual_change,
            weight: 0.0,
        });

        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let changes = self.history.iter().map(|past| &past.residual_change);
        let with = changes.clone().chain([&residual]);
        with.flat_map(|with| changes.clone().map(|change| dot(change, with))).collect()
    }

    /// Chooses the mix for the next step, from all ranks' products.
    fn choose(&mut self, products: &[f64], mass_change: Mass) {
        let Some(newest) = self.history.front_mut() else { return };
        newest.mass_change = mass_change;
        let mut gram: Vec<_> = products.chunks(self.history.len()).map(<[f64]>::to_vec).collect();
        let with_residual = gram.pop().expect("the residual's products come last");
        let weights = least_squares::solve(gram, with_residual);
        self.history.iter_mut().zip(weights).for_each(|(past, weight)| past.weight = weight);
    }

    /// The mass of the mix that the next step starts from.
    fn mixed_mass(&self, mass: Mass) -> Mass {
        self.history.iter().fold(mass, |mass, past| mass.mix(1.0, past.mass_change, -past.weight))
    }

    /// Starts afresh, as after steps that it has not seen.
    pub fn forget(&mut self) {
        self.unused.extend(self.history.drain(..).map(|past| past.change));
        self.last_residual = None;
    }

    /// Lists its history. One that is loaded into has taken no step.
    pub fn keep(&mut self, tape: &mut Tape) -> Result<()> {
        let len = self.new_sketch.iter().map(|part| lock(part).len()).sum();
        let last_residual = tape.optional(&mut self.last_residual, || vec![0.0; len])?;
        last_residual.map_or(Ok(()), |sketch| tape.items(sketch))?;
        for _ in self.history.len()..tape.count(self.history.len(), DEPTH)? {
            self.history.push_back(Past {
                change: self.unused.pop().expect("a vector is unused or in the history"),
                mass_change: Mass::default(),
                change_sketch: vec![0.0; len],
                residual_change: vec![0.0; len],
                weight: 0.0,
            });
        }
        self.history.iter_mut().try_for_each(|past| {
            tape.value(&mut past.mass_change).and_then(|()| tape.value(&mut past.weight))?;
            tape.items(&mut past.change_sketch)
                .and_then(|()| tape.items(&mut past.residual_change))?;
            tape.vector(&past.change)
        })
    }

    /// Takes one step.
    pub fn advance(&mut self, scheme: &mut dyn Relaxation) -> Result<Outcome> {
        let mass = scheme.mass();
        let mut from = self.mixed_mass(mass);
        // A mix that is this far out is no better than a guess, and could overflow.
        if !(mass.total / 4.0..mass.total * 4.0).contains(&from.total)
            || self.history.iter().any(|past| past.weight.abs() > 1e6)
        {
            self.history.iter_mut().for_each(|past| past.weight = 0.0);
            from = mass;
        }
        scheme.relax(from.at_least_zero(), Effort::AsMuchAsPays, self)?;
        let mut products = self.learn();
        let outcome = scheme.conclude(&mut products)?;
        self.choose(&products, scheme.mass().mix(1.0, mass, -1.0));
        Ok(outcome)
    }

    fn mix<const N: usize>(
        &self,
        Stretch { block, first }: Stretch,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        staging: &mut Staging,
    ) -> Result<()> {
        let weights: [f64; N] = std::array::from_fn(|age| self.history[age].weight);
        BlockVector::read_together::<N, _>(
            std::array::from_fn(|age| &self.history[age].change),
            block,
            first..first + current.len(),
            staging,
            |changes| {
                vectorized(
                    #[inline(always)]
                    || {
                        let (len, weights) = (current.len(), weights);
                        let changes = changes.map(|change| &change[..len]);
                        let mixed = |entry: usize| {
                            let mut value = current[entry];
                            for age in 0..N {
                                value -= weights[age] * f64::from(changes[age][entry].value());
                            }
                            if value > 0.0 { value } else { 0.0 }
                        };
                        match picked {
                            Some(picked) => {
                                start.iter_mut().zip(picked).for_each(|(start, &entry)| {
                                    *start = mixed(usize::from(entry) - first)
                                })
                            }
                            None => {
                                for (start, entry) in start[..len].iter_mut().zip(0..len) {
                                    *start = mixed(entry);
                                }
                            }
                        }
                    },
                );
            },
        )
    }
}

impl Accelerator for Anderson {
    fn start(
        &self,
        stretch: Stretch,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        staging: &mut Staging,
    ) -> Result<()> {
        match self.history.len() {
            0 => Plain.start(stretch, current, picked, start, staging),
            1 => self.mix::<1>(stretch, current, picked, start, staging),
            2 => self.mix::<2>(stretch, current, picked, start, staging),
            _ => self.mix::<DEPTH>(stretch, current, picked, start, staging),
        }
    }

    fn replace(
        &self,
        Stretch { block, first }: Stretch,
        current: &mut [f64],
        (next, degrees): (&[f64], &[Degree]),
        staging: &mut Staging,
    ) -> Result<()> {
        let sketch = &mut lock(&self.new_sketch[block])[..];
        if first == 0 {
            sketch.fill(0.0);
        }
        self.newest_change().write(block, first..first + next.len(), staging, |changes| {
            vectorized(
                #[inline(always)]
                || {
                    let (signs, mut done) = (&self.signs[first..], 0);
                    while done < next.len() {
                        let place = (first + done) % sketch.len();
                        let (changes, current) = (&mut changes[done..], &mut current[done..]);
                        record_piece(
                            changes,
                            current,
                            (&next[done..], &degrees[done..]),
                            &signs[done..],
                            &mut sketch[place..],
                        );
                        done += sketch.len() - place;
                    }
                },
            );
        })
    }
}

#[inline(always)]
fn record_piece(
    changes: &mut [Change],
    current: &mut [f64],
    (next, degrees): (&[f64], &[Degree]),
    signs: &[i8],
    sketch: &mut [f64],
) {
    for (((((change, current), &next), degree), &sign), sum) in
        changes.iter_mut().zip(current).zip(next).zip(degrees).zip(signs).zip(sketch)
    {
        *change = Change::nearest(next - std::mem::replace(current, next));
        *sum += f64::from(change.value() * f32::from(sign)) * degree.links();
    }
}
