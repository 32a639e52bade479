//! Merges groups of pages along their strongest ties.

use std::cmp::Reverse;

use super::ties::Ties;

/// Merging stops when the heaviest site allowed is this many times the mean.
const HEAVIEST_TO_MEAN: u64 = 8;

/// A group whose best partners are full does not settle for a tie weaker than this share of theirs.
const SECOND_BEST: f32 = 0.25;

const MOST_ROUNDS: usize = 12;

/// For each group, the one that leads its site. `loads` holds their weights.
pub fn merge_groups(mut ties: Ties, mut loads: Vec<u64>, heaviest: u64) -> Vec<u32> {
    let mut leaders: Vec<u32> = (0..loads.len() as u32).collect();
    let mut sites = loads.iter().filter(|&&load| load > 0).count();
    let total: u64 = loads.iter().sum();
    let enough = (total.saturating_mul(HEAVIEST_TO_MEAN) / heaviest.max(1)) as usize;
    for _ in 0..MOST_ROUNDS {
        // Only the surest merges are made before the ties are summed anew.
        let (before, goal) = (sites, enough.max(sites * 2 / 5));
        let mut has_merged = vec![false; loads.len()];
        for (group, partner) in proposals(&ties, &loads, heaviest) {
            let (group, leader) = (group as usize, leaders[partner as usize] as usize);
            if sites > goal && !has_merged[group] && loads[group] + loads[leader] <= heaviest {
                leaders[group] = leader as u32;
                loads[leader] += loads[group];
                (has_merged[group], has_merged[leader]) = (true, true);
                sites -= 1;
            }
        }
        (0..leaders.len()).for_each(|group| leaders[group] = leaders[leaders[group] as usize]);
        if sites <= enough || before - sites <= before / 32 {
            break;
        }
        ties = ties.renamed(&leaders);
    }
    leaders
}

/// Pairs groups with the partners that they want, those with the most tie for their weight first.
fn proposals(
    ties: &Ties,
    loads: &[u64],
    heaviest: u64,
) -> impl Iterator<Item = (u32, u32)> + use<> {
    #[derive(Clone, Copy, Default)]
    struct Best {
        strongest: f32,
        with_room: f32,
        partner: u32,
    }
    let mut bests = vec![Best::default(); loads.len()];
    for tie in ties.all() {
        let [a, b] = tie.groups;
        let has_room = loads[a as usize] + loads[b as usize] <= heaviest;
        for (group, partner) in [(a, b), (b, a)] {
            let best = &mut bests[group as usize];
            best.strongest = best.strongest.max(tie.strength);
            if has_room && tie.strength > best.with_room {
                (best.with_room, best.partner) = (tie.strength, partner);
            }
        }
    }
    let willing =
        (0..).zip(bests).filter(|(_, best)| best.with_room > SECOND_BEST * best.strongest);
    let ranked = willing.map(|(group, best): (u32, _)| {
        (Reverse((best.with_room / loads[group as usize] as f32).to_bits()), group, best.partner)
    });
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_unstable_by_key(|&(rank, ..)| rank);
    ranked.into_iter().map(|(_, group, partner)| (group, partner))
}
