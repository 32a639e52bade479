//! A finished rank vector, or one rank's part of it, wherever and in whatever order its scheme left it.

use crate::disk::{BlockVector, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::machine::Buffer;
use crate::store::{PageOrder, Score};

pub enum Scores {
    ByPosition {
        vector: BlockVector<f64>,
        order: PageOrder,
    },
    ByPage(Sequence<f64>),
    /// By page in memory, and yet to be divided by the total.
    Undivided {
        scores: Box<dyn AnyPrecision>,
        total: f64,
    },
}

pub trait AnyPrecision: Send + Sync {
    fn resident_bytes(&self) -> usize;

    /// Appends up to `count` scores from `first` on.
    fn read(&self, first: usize, count: usize, batch: &mut Vec<f64>);
}

impl<S: Score> AnyPrecision for Buffer<S> {
    fn resident_bytes(&self) -> usize {
        size_of_val(&self[..])
    }

    fn read(&self, first: usize, count: usize, batch: &mut Vec<f64>) {
        batch.extend(self[first..].iter().take(count).map(|&score| score.into()));
    }
}

impl Scores {
    pub fn resident_bytes(&self) -> usize {
        match self {
            Self::ByPosition { vector, .. } => vector.resident_bytes(),
            Self::ByPage(scores) => scores.resident_bytes(),
            Self::Undivided { scores, .. } => scores.resident_bytes(),
        }
    }

    /// Whether they are as the tiled scheme left them, and can be scanned with a few buffers.
    pub fn can_stay(&self) -> bool {
        matches!(self, Self::ByPosition { order, .. } if !order.needs_a_table())
    }

    /// A copy that keeps no memory from other work.
    pub fn on_disk(self, work: &Workspace) -> Result<Self> {
        Self::join(vec![self], work).map(Self::ByPage)
    }

    /// Some ranks' scores one after another, in a scratch file.
    pub fn join(parts: Vec<Self>, work: &Workspace) -> Result<Sequence<f64>> {
        let mut scores = Spool::into_file(work.scratch_file()?, work)?;
        parts.into_iter().try_for_each(|part| part.scan(work, |batch| scores.extend(batch)))?;
        scores.finish()
    }

    /// Hands `visit` the scores in page order, in batches.
    pub fn scan(
        &self,
        work: &Workspace,
        mut visit: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        self.feed(work, &mut visit)
    }

    fn feed(&self, work: &Workspace, visit: &mut dyn FnMut(&[f64]) -> Result<()>) -> Result<()> {
        match self {
            Self::ByPosition { vector, order } => order.scan_by_page(
                work,
                |position, values| vector.read_at(position, values),
                |batch| visit(batch),
            ),
            Self::ByPage(scores) => scores.scan(work, |batch| visit(batch)),
            Self::Undivided { scores, total } => {
                let (mut batch, mut first) = (Vec::new(), 0);
                loop {
                    scores.read(first, 4096, &mut batch);
                    if batch.is_empty() {
                        return Ok(());
                    }
                    batch.iter_mut().for_each(|score| *score /= total);
                    visit(&batch)?;
                    first += batch.len();
                    batch.clear();
                }
            }
        }
    }
}
