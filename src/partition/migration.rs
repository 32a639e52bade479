//! Repartitioning: a fixed vertex stands for each part, and a net of two pins ties a vertex to each
//! part that now holds some of its links, at the cost of moving them.

use super::hypergraph::Hypergraph;
use super::pages::NONE;
use super::settings::{Origin, Repartition, Settings};
use super::sites::{Sites, hash};
use super::vertices::Vertices;
use crate::disk::{Sorter, Workspace};
use crate::error::Result;
use crate::ownership::Direction;
use crate::page::Link;
use crate::store::{Imported, Placement, SortedLinks};

/// Where the pages and their links are.
pub struct Start {
    pub part_of: Vec<u16>,
    held: Direction,
    pub expected_iterations: u64,
    /// Links that move whatever the partition, to pages that have no vertex and so stay.
    forced_moves: u64,
}

impl Start {
    pub fn new(
        from: &Repartition,
        graph: &Imported,
        sites: Option<&Sites>,
        parts: usize,
        work: &Workspace,
    ) -> Result<Self> {
        let part = |hash: u32| ((u64::from(hash) * parts as u64) >> 32) as u16;
        let (mut names, mut text) = (graph.names.reader(work)?, Vec::new());
        let mut by_name = |page: usize| {
            text.clear();
            names
                .name_of(page as u64)
                .map(|name| name.append_text(&mut text))
                .map(|()| part(hash(&text)))
        };
        let pages = 0..graph.links.pages;
        let part_of = match &from.origin {
            Origin::File(path) => {
                Placement::read(path, 1..=parts, &graph.names, &work.share(1, 4))?
                    .part_of
                    .load()?
                    .to_vec()
            }
            Origin::PageHash => pages.map(by_name).collect::<Result<_>>()?,
            Origin::SiteHash => {
                let sites = sites.expect("this origin needs sites");
                pages
                    .map(|page| {
                        sites.hash_of(page).map_or_else(|| by_name(page), |hash| Ok(part(hash)))
                    })
                    .collect::<Result<_>>()?
            }
        };
        Ok(Self {
            part_of,
            held: from.held,
            expected_iterations: from.expected_iterations,
            forced_moves: 0,
        })
    }

    /// Fixes the model's last vertices, and ties the others to them. All links count, not only those
    /// of A₁₁, since all of them move.
    pub fn add_nets(
        &mut self,
        model: &mut Hypergraph,
        links: &SortedLinks,
        vertices: &Vertices,
        settings: &Settings,
        work: &Workspace,
    ) -> Result<()> {
        let first_fixed = vertices.weights.len() as u32;
        (0..settings.parts as u32).for_each(|part| model.fix(first_fixed + part, part));
        // Ties with their numbers of links. Neighbouring links mostly have the same.
        let (mut ties, mut open) = (Sorter::<[u64; 2]>::new(work)?, [u64::MAX, 0]);
        links.scan("Finding what may move", work, |batch| {
            for &link in batch.iter() {
                let (page, part) =
                    (settings.direction.holder(link), self.part_of[self.held.holder(link)]);
                if vertices.of_page[page] == NONE {
                    self.forced_moves += u64::from(self.part_of[page] != part);
                    continue;
                }
                let tie = bytemuck::cast(Link::new(
                    vertices.of_page[page],
                    first_fixed + u32::from(part),
                ));
                if open[0] != tie {
                    Some(std::mem::replace(&mut open, [tie, 0]))
                        .into_iter()
                        .filter(|[_, links]| *links > 0)
                        .try_for_each(|tie| ties.push(tie))?;
                }
                open[1] += 1;
            }
            Ok(())
        })?;
        ties.push(open)?;
        let mut sorted = ties.finish(work)?;
        while let Some([tie, mut links]) = sorted.next()?.filter(|[_, links]| *links > 0) {
            while let Some(&[_, more]) = sorted.peek()?.first().filter(|next| next[0] == tie) {
                links += more;
                sorted.consume(1);
            }
            let tie: Link = bytemuck::cast(tie);
            model.add_net(&[tie.source(), tie.target()], links);
        }
        Ok(())
    }

    /// The cut of the traffic's nets for one iteration, and the links that move.
    pub fn split_cut(&self, model: &Hypergraph, parts: &[u32]) -> (u64, u64) {
        let moves = |(pins, links): (&[u32], u64)| match *pins {
            [vertex, part]
                if model.fixed_part(part).is_some_and(|part| part != parts[vertex as usize]) =>
            {
                links
            }
            _ => 0,
        };
        let moved: u64 = model.each_net().map(moves).sum();
        ((model.cut(parts) - moved) / self.expected_iterations.max(1), moved + self.forced_moves)
    }
}
