//! An assignment of vertices to parts that knows its cut, and what any move would gain.

use super::incidence::{Incidence, degrees, matters};
use super::loads::Loads;
use super::spans::Spans;
use super::tally::Tally;
use super::ties::Ties;
use crate::machine::parallel;
use crate::partition::hypergraph::{Hypergraph, Weight};

/// A move in a net with more pins than this says too little about any one of them to wake it.
const WAKING_PINS: usize = 200;

/// How many nets ahead to fetch.
const AHEAD: usize = 8;

pub struct Assignment<'a> {
    pub hypergraph: &'a Hypergraph,
    pub loads: Loads,
    parts: Vec<u32>,
    cut: i64,
    /// Lists places in `spans`.
    incidence: Incidence,
    spans: Spans,
    ties: Ties,
    tally: Tally<i64>,
    /// Pins and shares visited so far: a clock that reads the same on every run.
    pub work: usize,
}

impl<'a> Assignment<'a> {
    pub fn new(
        hypergraph: &'a Hypergraph,
        limits: &[Weight],
        parts: Vec<u32>,
        threads: usize,
    ) -> Self {
        let degrees = degrees(hypergraph);
        let list_places = || {
            let mut next = 0;
            Incidence::new(hypergraph, &degrees, |_, pins| {
                let place = next;
                next += Spans::record_len(pins, limits.len()) as u32;
                place
            })
        };
        let survey = || survey(hypergraph, &parts, limits.len(), &degrees);
        let ((spans, ties, cut), incidence) = parallel::both(threads, survey, list_places);
        let loads = Loads::of(limits, hypergraph.weights(), &parts);
        let tally = Tally::new(limits.len());
        Self { hypergraph, loads, parts, cut, incidence, spans, ties, tally, work: 0 }
    }

    pub fn into_parts(self) -> Vec<u32> {
        self.parts
    }

    pub fn parts(&self) -> &[u32] {
        &self.parts
    }

    pub fn cut(&self) -> i64 {
        self.cut
    }

    #[inline]
    pub fn part(&self, vertex: u32) -> u32 {
        self.parts[vertex as usize]
    }

    #[inline]
    pub fn weight(&self, vertex: u32) -> Weight {
        self.hypergraph.weights()[vertex as usize]
    }

    #[inline]
    pub fn degree(&self, vertex: u32) -> usize {
        self.incidence.of(vertex).len()
    }

    /// Visits each other part that `vertex` is tied to, with the gain of moving there. Returns its
    /// tie to its own part.
    #[inline]
    pub fn for_each_move(&mut self, vertex: u32, mut visit: impl FnMut(&Loads, u32, i64)) -> i64 {
        let own = self.part(vertex);
        if let Some(row) = self.ties.row(vertex) {
            self.work += 1 + row.len() / 4;
            let stay = row[own as usize];
            for (part, &tie) in (0..).zip(&*row) {
                if tie > 0 && part != own {
                    visit(&self.loads, part, tie - stay);
                }
            }
            return stay;
        }
        let mut stay = 0;
        for &place in self.incidence.of(vertex) {
            let (cost, shares) = (self.spans.cost(place), self.spans.shares(place));
            self.work += shares.len();
            for &[part, pins] in shares {
                if part != own {
                    self.tally.add(part, cost);
                } else if pins > 1 {
                    stay += cost;
                }
            }
        }
        self.tally.drain(|part, tie| visit(&self.loads, part, tie - stay));
        stay
    }

    /// Moves `vertex` to another part, and calls `wake`, maybe more than once, for the vertices
    /// that now have more to gain.
    #[inline]
    pub fn shift(&mut self, vertex: u32, to: u32, mut wake: impl FnMut(u32)) {
        let from = std::mem::replace(&mut self.parts[vertex as usize], to);
        self.loads.remove(from, self.weight(vertex));
        self.loads.add(to, self.weight(vertex));
        let places = self.incidence.of(vertex);
        self.work += 2 * places.len();
        for (index, &place) in places.iter().enumerate() {
            if let Some(&later) = places.get(index + AHEAD) {
                self.spans.prefetch(later);
            }
            let (in_from, in_to) = self.spans.move_pin(place, from, to);
            if in_from > 1 && in_to > 1 {
                continue;
            }
            let (pins, cost) = self.hypergraph.net(self.spans.net(place));
            let cost = cost as i64;
            self.cut += cost * (i64::from(in_to == 0) - i64::from(in_from == 0));
            self.work += pins.len();
            for &pin in pins.iter().filter(|&&pin| pin != vertex) {
                // A tie changes when no pin but `pin` itself, and the mover, is in the part.
                let part = self.parts[pin as usize];
                let loses = in_from == u32::from(part == from);
                let gains = in_to == u32::from(part == to);
                if !(loses || gains) {
                    continue;
                }
                if let Some(row) = self.ties.row(pin) {
                    row[from as usize] -= cost * i64::from(loses);
                    row[to as usize] += cost * i64::from(gains);
                }
                if (loses && part == from) || (in_to == 0 && pins.len() <= WAKING_PINS) {
                    wake(pin);
                }
            }
        }
    }
}

/// Finds the spans, the ties and the cut in one pass over the nets.
fn survey(
    hypergraph: &Hypergraph,
    parts: &[u32],
    count: usize,
    degrees: &[u32],
) -> (Spans, Ties, i64) {
    let mut spans = Spans::zeroed(hypergraph.pins() + 2 * hypergraph.nets());
    let mut ties = Ties::zeroed(degrees, count);
    let (mut tally, mut cut) = (Tally::<u32>::new(count), 0);
    let mut later_pins = hypergraph.all_pins().iter().skip(4 * AHEAD);
    for (net, (pins, cost)) in hypergraph.each_net().enumerate() {
        let mut is_cut = false;
        for &pin in pins {
            is_cut |= parts[pin as usize] != parts[pins[0] as usize];
            if let Some(&later) = later_pins.next() {
                ties.prefetch(later, parts[later as usize]);
            }
        }
        if !matters(pins, cost) {
            continue;
        }
        let record_len = Spans::record_len(pins.len(), count);
        let cost = cost as i64;
        if !is_cut {
            let part = parts[pins[0] as usize];
            spans.push(net, cost, record_len, 1)[0] = [part, pins.len() as u32];
            for &pin in pins {
                if let Some(row) = ties.row(pin) {
                    row[part as usize] += cost;
                }
            }
            continue;
        }
        pins.iter().for_each(|&pin| tally.add(parts[pin as usize], 1));
        let shares = spans.push(net, cost, record_len, tally.sums().len());
        let mut unset = shares.iter_mut();
        tally.drain(|part, pins| unset.next().into_iter().for_each(|share| *share = [part, pins]));
        cut += cost * (shares.len() as i64 - 1);
        for &pin in pins {
            let own = parts[pin as usize];
            let Some(row) = ties.row(pin) else { continue };
            for &[part, pins] in &*shares {
                row[part as usize] += cost * i64::from(pins > u32::from(part == own));
            }
        }
    }
    (spans, ties, cut)
}
