//! Lowers the cut by Fiduccia-Mattheyses searches: make the best move even at a loss, go on for a
//! while, and return to the best assignment seen. No move overloads a part.

use std::collections::BinaryHeap;

use super::assignment::Assignment;
use super::choice::{Choice, is_promising};
use super::seed::Seed;

const MOST_ROUNDS: usize = 10;

/// A round that lowers the cut by less than one part in this many is the last.
const WORTH_A_ROUND: i64 = 500;

/// Each percent taken off the cut earns the budget once more, up to this many times in all.
const MOST_BUDGETS: f64 = 4.0;

/// Moves without a new best cut before a search gives up: one from many vertices, and from one.
const WIDE_PATIENCE: usize = 100;
const NARROW_PATIENCE: usize = 8;

/// The work that one of those moves may take on average.
const WORK_PER_MOVE: usize = 2000;

/// The work of a move for each net of the vertex, and of an entry in the queue.
const WORK_PER_NET: usize = 10;
const WORK_PER_ENTRY: usize = 4;

/// Refines until that hardly pays. `budget` is the work to spend if nothing is gained.
pub fn refine(assignment: &mut Assignment, budget: usize, seed: Seed) {
    let mut active: Vec<u32> = (0..assignment.hypergraph.vertices() as u32).collect();
    let mut search = Search::new(assignment, budget);
    for round in 0..MOST_ROUNDS {
        let before = search.assignment.cut();
        active = search.round(active, seed.child(round));
        let after = search.assignment.cut();
        if before - after <= after / WORTH_A_ROUND || search.is_spent() {
            break;
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Idle,
    /// In a search of this round that was undone; it starts no other.
    Tried,
    /// Fixed, or moved in this round.
    Locked,
}

/// A gain, a stamp that puts the latest of equal gains first, and a vertex.
type Entry = (i64, u32, u32);

struct Search<'s, 'a> {
    assignment: &'s mut Assignment<'a>,
    budget: usize,
    first_work: usize,
    first_cut: i64,
    status: Vec<Status>,
    queue: BinaryHeap<Entry>,
    /// The stamp of each vertex's one valid entry in `queue`.
    stamps: Vec<u32>,
    clock: u32,
    /// For each part, the vertices that would move there if it had room.
    waiting: Vec<BinaryHeap<(i64, u32)>>,
    awaited: Vec<u32>,
    /// The moves of the running search: a vertex and where it came from.
    moves: Vec<(u32, u32)>,
    /// Whom those moves woke, and whom the kept moves of this round did.
    woken: Vec<u32>,
    is_stirred: Vec<bool>,
}

impl<'s, 'a> Search<'s, 'a> {
    fn new(assignment: &'s mut Assignment<'a>, budget: usize) -> Self {
        let vertices = assignment.hypergraph.vertices();
        Self {
            budget,
            first_work: assignment.work,
            first_cut: assignment.cut(),
            status: vec![Status::Idle; vertices],
            queue: BinaryHeap::new(),
            stamps: vec![0; vertices],
            clock: 0,
            waiting: vec![BinaryHeap::new(); assignment.loads.parts()],
            awaited: Vec::new(),
            moves: Vec::new(),
            woken: Vec::new(),
            is_stirred: vec![false; vertices],
            assignment,
        }
    }

    fn is_spent(&self) -> bool {
        let gain = (self.first_cut - self.assignment.cut()).max(0);
        let earned = 1.0 + 100.0 * gain as f64 / self.first_cut.max(1) as f64;
        (self.assignment.work - self.first_work) as f64
            > earned.min(MOST_BUDGETS) * self.budget as f64
    }

    /// Searches from all promising vertices of `active` at once, which trades between full parts,
    /// then from each alone, which climbs small hills. Returns the next round's vertices.
    fn round(&mut self, mut active: Vec<u32>, seed: Seed) -> Vec<u32> {
        for (vertex, status) in (0..).zip(&mut self.status) {
            let is_fixed = self.assignment.hypergraph.fixed_part(vertex).is_some();
            *status = if is_fixed { Status::Locked } else { Status::Idle };
        }
        active.retain(|&vertex| {
            self.status[vertex as usize] == Status::Idle && is_promising(self.assignment, vertex)
        });
        seed.shuffle(&mut active);
        self.search(&active, WIDE_PATIENCE);
        for &vertex in &active {
            if self.is_spent() {
                break;
            }
            if self.status[vertex as usize] == Status::Idle {
                self.search(&[vertex], NARROW_PATIENCE);
            }
        }
        active.iter().for_each(|&vertex| self.is_stirred[vertex as usize] = true);
        let stirred = (0..).zip(&mut self.is_stirred);
        stirred.filter_map(|(vertex, stirred)| std::mem::take(stirred).then_some(vertex)).collect()
    }

    /// Gives up after `patience` moves without a new best cut.
    fn search(&mut self, starts: &[u32], patience: usize) {
        starts.iter().for_each(|&vertex| self.offer(vertex));
        let (mut best, mut kept, mut kept_woken) = (self.assignment.cut(), 0, 0);
        let mut work_at_best = self.assignment.work;
        while let Some((vertex, to, gain)) = self.next_move() {
            // Moving a hub at a loss, and back, takes long and seldom leads anywhere.
            if gain <= 0 && self.assignment.degree(vertex) * WORK_PER_NET > patience * WORK_PER_MOVE
            {
                continue;
            }
            self.make_move(vertex, to);
            if self.assignment.cut() < best {
                (best, kept, kept_woken) =
                    (self.assignment.cut(), self.moves.len(), self.woken.len());
                work_at_best = self.assignment.work;
            }
            let (moves, work) = (self.moves.len() - kept, self.assignment.work - work_at_best);
            if moves > patience || work > patience * WORK_PER_MOVE || self.is_spent() {
                break;
            }
        }
        for (vertex, from) in self.moves.drain(kept..).rev() {
            self.assignment.shift(vertex, from, |_| ());
            self.status[vertex as usize] = Status::Tried;
        }
        self.woken[..kept_woken].iter().for_each(|&vertex| self.is_stirred[vertex as usize] = true);
        self.awaited.drain(..).for_each(|part| self.waiting[part as usize].clear());
        self.queue.clear();
        self.moves.clear();
        self.woken.clear();
    }

    /// The vertex with the best move that fits, its target and its gain. Gains in the queue may
    /// have fallen since they were entered, so each is checked.
    fn next_move(&mut self) -> Option<(u32, u32, i64)> {
        while let Some((promised, stamp, vertex)) = self.queue.pop() {
            if self.stamps[vertex as usize] != stamp {
                continue;
            }
            let choice = Choice::of(self.assignment, vertex);
            match choice.open {
                Some((gain, to)) if gain >= promised => return Some((vertex, to, gain)),
                _ => self.enter(vertex, &choice),
            }
        }
        None
    }

    fn make_move(&mut self, vertex: u32, to: u32) {
        let from = self.assignment.part(vertex);
        self.status[vertex as usize] = Status::Locked;
        self.moves.push((vertex, from));
        self.clock = self.clock.wrapping_add(1);
        let first = self.woken.len();
        self.assignment.shift(vertex, to, |other| {
            if std::mem::replace(&mut self.stamps[other as usize], self.clock) != self.clock {
                self.woken.push(other);
            }
        });
        for index in first..self.woken.len() {
            self.offer(self.woken[index]);
        }
        // The room that one vertex leaves may be enough for more than one.
        for _ in 0..2 {
            if let Some((_, vertex)) = self.waiting[from as usize].pop() {
                self.offer(vertex);
            }
        }
    }

    fn offer(&mut self, vertex: u32) {
        if self.status[vertex as usize] != Status::Locked {
            let choice = Choice::of(self.assignment, vertex);
            self.enter(vertex, &choice);
        }
    }

    fn enter(&mut self, vertex: u32, choice: &Choice) {
        self.assignment.work += WORK_PER_ENTRY;
        self.clock = self.clock.wrapping_add(1);
        self.stamps[vertex as usize] = self.clock;
        if let Some((gain, _)) = choice.open {
            self.queue.push((gain, self.clock, vertex));
        }
        if let Some((gain, part)) = choice.blocked.filter(|_| choice.blocked > choice.open) {
            if self.waiting[part as usize].is_empty() {
                self.awaited.push(part);
            }
            self.waiting[part as usize].push((gain, vertex));
        }
    }
}
