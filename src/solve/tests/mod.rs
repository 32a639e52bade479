//! Whole solves against the oracle, over random graphs and questions.

mod in_memory;
mod streaming;
mod tiled;

use proptest::prelude::*;

use crate::disk::{Spool, Workspace};
use crate::scheme::{Jump, Scores, Surfer};
use crate::testing::SmallGraph;

/// Weights to cycle through for the teleport and the dangling vector; none is the default.
#[derive(Clone, Debug)]
struct Question {
    damping: f64,
    weights: [Option<Vec<u8>>; 2],
}

fn questions() -> impl Strategy<Value = Question> {
    let weights = || {
        prop::option::of(prop::collection::vec(
            prop_oneof![3 => Just(0u8), 1 => any::<u8>()],
            1..150,
        ))
    };
    let damping = prop_oneof![Just(0.0), Just(0.85), Just(0.99), 0.0..0.98];
    (damping, weights(), weights()).prop_map(|(damping, teleport, dangling)| Question {
        damping,
        weights: [teleport, dangling],
    })
}

impl Question {
    fn vectors(&self, pages: usize) -> [Vec<f64>; 2] {
        let vector = |weights: &[u8]| {
            let mut vector: Vec<f64> =
                weights.iter().cycle().take(pages).map(|&weight| weight.into()).collect();
            vector[pages / 2] += 1.0;
            let total: f64 = vector.iter().sum();
            vector.iter().map(|weight| weight / total).collect::<Vec<_>>()
        };
        let teleport = self.weights[0].as_deref().map_or(vec![1.0 / pages as f64; pages], vector);
        [teleport.clone(), self.weights[1].as_deref().map_or(teleport, vector)]
    }

    fn surfer(&self, pages: usize, work: &Workspace) -> Surfer {
        let jump = |which: usize| {
            let mut spool = Spool::new(work).unwrap();
            spool.extend(&self.vectors(pages)[which]).unwrap();
            self.weights[which].as_ref().map(|_| Jump::Weighted(spool.finish().unwrap()))
        };
        Surfer {
            damping: self.damping,
            teleport: jump(0).unwrap_or(Jump::Uniform),
            dangling: jump(1),
        }
    }

    fn error(&self, graph: &SmallGraph, scores: &[f64]) -> f64 {
        let [teleport, dangling] = self.vectors(graph.pages);
        distance(scores, &graph.ranks(self.damping, &teleport, &dangling))
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

fn values(scores: &Scores, work: &Workspace) -> Vec<f64> {
    let mut values = Vec::new();
    let keep = |batch: &[f64]| {
        values.extend(batch);
        Ok(())
    };
    scores.scan(work, keep).unwrap();
    values
}
