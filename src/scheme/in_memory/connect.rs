//! Planning who sends what in a product.

use super::carried::Carried;
use super::matrix::{Builder, Matrix};
use super::pages::{Halo, by_owner};
use super::product::{Messages, Product, Sharing};
use crate::blocks::Blocks;
use crate::comm::Comm;
use crate::error::Result;
use crate::ownership::Direction;

/// A product's links on one rank.
pub struct Draft {
    pub local: Builder,
    /// The links to or from other ranks.
    pub border: Builder,
    /// For each page of the halo, above 0 if those links name it: rowwise, what they carry.
    pub uses: Carried,
    /// Columnwise, the rows of `border` so far.
    pub border_rows: usize,
}

/// A product, and what the links of each of its columns carry to other ranks.
pub struct Connected {
    pub product: Product,
    pub outer_links: Carried,
}

/// A rank among the others.
pub struct Peers<'a> {
    pub direction: Direction,
    /// Its first page.
    pub first: usize,
    pub halo: &'a Halo,
    pub ranges: &'a Blocks,
    pub sharing: Sharing,
    pub has_factors: bool,
}

impl Peers<'_> {
    /// Tells each rank which of its pages the draft's links name, and learns the same from it. The
    /// product has `len` rows and columns, and `place` gives an own page's from its index.
    pub fn connect(
        &self,
        Draft { local, border, uses, border_rows }: Draft,
        len: usize,
        place: &dyn Fn(usize) -> u32,
        comm: &mut Comm,
    ) -> Result<Connected> {
        let Self { halo, sharing, .. } = *self;
        let used = || (0..halo.pages.len()).filter(|&entry| uses.get(entry) > 0.0);
        let named: Vec<_> = used().map(|entry| halo.pages[entry]).collect();
        let named = by_owner(&named, self.ranges);
        let asked = comm.swap_lists::<u32>(&named)?;
        let named_by_peer = Blocks::of_lengths(named.iter().map(|pages| pages.len()));
        let asked_by_peer = Blocks::of_lengths(asked.iter().map(Vec::len));
        let asked = asked.into_iter().flatten().map(|page| place(page as usize - self.first));
        let mut outer_links = Carried::zeroed(len, self.has_factors)?;
        let (outgoing, incoming) = if self.direction == Direction::Rowwise {
            let (mut spread, mut places) = (border.finish(len), vec![0; halo.pages.len()]);
            used().zip(0..).for_each(|(entry, place)| places[entry] = place);
            spread.map_columns(|entry| places[entry as usize]);
            let amounts: Vec<_> = used().map(|entry| uses.get(entry)).collect();
            drop((places, uses));
            let by_peer: Vec<_> = named_by_peer.ranges().map(|range| &amounts[range]).collect();
            let carried = comm.swap_lists::<f64>(&by_peer)?.into_iter().flatten();
            let picks = asked.zip(carried).zip(0..).map(|((column, amount), entry)| {
                outer_links.add(column as usize, amount);
                [entry, column]
            });
            let gather = of_sorted_links(picks, [asked_by_peer.total(); 2], sharing)?;
            (Messages::new(gather, asked_by_peer)?, Messages::new(spread, named_by_peer)?)
        } else {
            let mut gather = border.finish(border_rows);
            gather.count_columns(&mut outer_links);
            let mut sums: Vec<_> = asked.zip(0..).map(|(row, entry)| [row, entry]).collect();
            sums.sort_unstable();
            let spread = of_sorted_links(sums.into_iter(), [len, asked_by_peer.total()], sharing)?;
            (Messages::new(gather, named_by_peer)?, Messages::new(spread, asked_by_peer)?)
        };
        let product = Product::new(local.finish(len), outgoing, incoming, sharing);
        Ok(Connected { product, outer_links })
    }
}

/// The matrix of `[row, column]` pairs whose rows ascend.
fn of_sorted_links(
    links: impl Iterator<Item = [u32; 2]>,
    [rows, count]: [usize; 2],
    sharing: Sharing,
) -> Result<Matrix> {
    let (mut builder, mut links) =
        (Builder::new(rows, count, false, sharing.piece_rows, false)?, links.peekable());
    while let Some(&[row, _]) = links.peek() {
        builder.open_row(row as usize);
        while let Some([_, column]) = links.next_if(|link| link[0] == row) {
            builder.push(column, None);
        }
        builder.close_row(row as usize);
    }
    Ok(builder.finish(rows))
}
