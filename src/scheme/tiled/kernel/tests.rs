//! The vector kernels against the portable one, and that against plain sums.

use proptest::prelude::*;

use super::*;
use crate::degree::Degree;
use crate::store::tiled::{InnerBuilder, OuterBuilder, TileLinks};
use crate::testing::cases;

const PAGES: u16 = 300;

fn window<T: Clone + std::fmt::Debug>(zero: T, value: impl Fn(usize) -> T) -> Box<Window<T>> {
    let mut values: Vec<_> = (0..PAGES.into()).map(value).collect();
    values.resize(WINDOW + LANES, zero);
    values.try_into().unwrap()
}

/// Links in column order: short rows, wide rows, and rows that share columns.
fn links() -> impl Strategy<Value = (Vec<[u16; 2]>, bool)> {
    let link = prop_oneof![(0..PAGES, 0..PAGES), (0..3u16, 0..PAGES), (100..120u16, 8..14u16)];
    let links =
        prop::collection::vec(link.prop_map(<[u16; 2]>::from), 1..3000).prop_map(|mut links| {
            links.sort_by_key(|&[_, column]| column);
            links
        });
    (links, any::<bool>())
}

fn tile_links((ends, has_factors): (Vec<[u16; 2]>, bool)) -> TileLinks {
    let factors =
        (0..ends.len()).filter(|_| has_factors).map(|link| 0.1 + (link % 7) as f64).collect();
    TileLinks { ends, factors }
}

fn plain_sums(
    links: &TileLinks,
    slot: impl Fn(u16) -> usize,
    shares: &Windows<f64, 1>,
) -> Box<Windows<f64, 1>> {
    let mut sums = window([0.0], |_| [0.0]);
    for (link, &[row, column]) in links.ends.iter().enumerate() {
        sums[slot(row)][0] +=
            0.5 * links.factors.get(link).unwrap_or(&1.0) * shares[slot(column)][0];
    }
    sums
}

fn are_close(got: &Windows<f64, 1>, want: &Windows<f64, 1>) -> bool {
    got.iter().zip(want).all(|([got], [want])| (got - want).abs() <= 1e-12 * want)
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn every_kernel_sums_an_outer_tile_to_the_same_bits(links in links()) {
        let links = tile_links(links);
        let (mut record, shares) = (Vec::new(), window([0.0], |index| [1.0 / (index + 3) as f64]));
        OuterBuilder::default().encode(&links, PAGES.into(), &[], &mut record);
        let results: Vec<_> = Kernel::available().into_iter().map(|kernel| {
            let mut inflow = window([0.0], |_| [0.0]);
            kernel.add_outer(Tile::parse(&record).unwrap(), 0.5, &shares, &mut inflow);
            inflow
        }).collect();
        prop_assert!(are_close(&results[0], &plain_sums(&links, usize::from, &shares)));
        prop_assert!(results.iter().all(|result| *result == results[0]));
    }

    #[test]
    fn every_kernel_sums_and_sweeps_a_core_to_the_same_bits(links in links()) {
        let links = tile_links(links);
        let (mut builder, [mut core, mut tail]) = (InnerBuilder::default(), [Vec::new(), Vec::new()]);
        builder.encode(&links, PAGES.into(), [&(0..PAGES).collect::<Vec<_>>(), &[3, 100]], [&mut core, &mut tail]);
        let start = window([0.0], |index| [1.0 / (index + 3) as f64]);
        let degrees = window(Degree::new(0, false), |index| Degree::new(index as u32 + 1, index % 2 == 0));
        let core = Core { tile: Tile::parse(&core).unwrap(), pages: PAGES, degrees: &degrees, scales: one(&start) };
        let results: Vec<_> = Kernel::available().into_iter().map(|kernel| {
            let (mut inflow, mut shares) = (window([0.0], |_| [0.0]), start.clone());
            kernel.compute_sums(core, &mut shares);
            kernel.add_inner(core.tile, 0, 0.5, &shares, &mut inflow);
            let change = kernel.sweep(core, 2, 0.5, Inflow { values: &mut inflow, usual: [0.0], room: &mut [] }, &mut shares);
            (inflow, shares, change)
        }).collect();
        let slot = |page| builder.pages_by_slot.iter().position(|&other| other == page).unwrap();
        prop_assert!(are_close(&results[0].0, &plain_sums(&links, slot, &start)));
        prop_assert!(results.iter().all(|result| *result == results[0]));
    }
}
