//! What each part weighs and may weigh.

use crate::partition::hypergraph::Weight;

#[inline]
pub fn plus(a: Weight, b: Weight) -> Weight {
    [a[0] + b[0], a[1] + b[1]]
}

pub fn total(weights: &[Weight]) -> Weight {
    weights.iter().copied().fold([0; 2], plus)
}

/// Whether `weight` can join `load`. A constraint that it adds nothing to cannot object.
#[inline]
pub fn fits(load: Weight, weight: Weight, limit: Weight) -> bool {
    (0..2).all(|c| weight[c] == 0 || load[c] + weight[c] <= limit[c])
}

/// Makes the two constraints comparable, by measuring each against its own total.
#[derive(Clone, Copy)]
pub struct Scale([f64; 2]);

impl Scale {
    pub fn of(weights: &[Weight]) -> Self {
        Self(total(weights).map(|total| if total == 0 { 0.0 } else { 1.0 / total as f64 }))
    }

    #[inline]
    pub fn size(self, weight: Weight) -> f64 {
        weight[0] as i64 as f64 * self.0[0] + weight[1] as i64 as f64 * self.0[1]
    }
}

pub struct Loads {
    limits: Vec<Weight>,
    loads: Vec<Weight>,
    pub scale: Scale,
}

impl Loads {
    /// Parts that are yet to be given `weights`.
    pub fn empty(limits: &[Weight], weights: &[Weight]) -> Self {
        Self {
            limits: limits.to_vec(),
            loads: vec![[0; 2]; limits.len()],
            scale: Scale::of(weights),
        }
    }

    pub fn of(limits: &[Weight], weights: &[Weight], parts: &[u32]) -> Self {
        let mut loads = Self::empty(limits, weights);
        parts.iter().zip(weights).for_each(|(&part, &weight)| loads.add(part, weight));
        loads
    }

    pub fn parts(&self) -> usize {
        self.loads.len()
    }

    pub fn set_limits(&mut self, limits: impl IntoIterator<Item = Weight>) {
        self.limits.iter_mut().zip(limits).for_each(|(limit, new)| *limit = new);
    }

    pub fn add(&mut self, part: u32, weight: Weight) {
        self.loads[part as usize] = plus(self.loads[part as usize], weight);
    }

    pub fn remove(&mut self, part: u32, weight: Weight) {
        (0..2).for_each(|c| self.loads[part as usize][c] -= weight[c]);
    }

    #[inline]
    pub fn has_room(&self, part: u32, weight: Weight) -> bool {
        fits(self.loads[part as usize], weight, self.limits[part as usize])
    }

    #[inline]
    pub fn is_lighter(&self, part: u32, other: u32) -> bool {
        self.scale.size(self.loads[part as usize]) < self.scale.size(self.loads[other as usize])
    }

    #[inline]
    pub fn is_overloaded(&self, part: u32) -> bool {
        self.excess(part, [0; 2]) != [0; 2]
    }

    /// The share of all weight that is over the limits: 0 when balanced.
    pub fn overload(&self) -> f64 {
        let excesses = (0..self.parts() as u32).map(|part| self.excess(part, [0; 2]));
        self.scale.size(excesses.fold([0; 2], plus))
    }

    /// How far the overload falls if `weight` moves.
    pub fn relief(&self, from: u32, to: u32, weight: Weight) -> f64 {
        let (shed, gained) = (self.excess(from, [0; 2]), self.excess(to, weight));
        let size = |excess: Weight| self.scale.size([0, 1].map(|c| excess[c].min(weight[c])));
        size(shed) - size(gained)
    }

    /// The part with the most room left in its tighter constraint, once it has taken `weight`.
    pub fn roomiest(&self, weight: Weight) -> u32 {
        let mut best = (f64::NEG_INFINITY, 0);
        for (part, (load, limit)) in self.loads.iter().zip(&self.limits).enumerate() {
            let room = |c: usize| match self.scale.0[c] {
                0.0 => f64::INFINITY,
                scale => (limit[c] as i64 - (load[c] + weight[c]) as i64) as f64 * scale,
            };
            let room = room(0).min(room(1));
            if room > best.0 {
                best = (room, part as u32);
            }
        }
        best.1
    }

    /// The parts with the most room in the first constraint, in the second, and in both.
    pub fn spare_parts(&self) -> [u32; 3] {
        let by = |c: usize| {
            let room = |&part: &usize| self.limits[part][c] as i64 - self.loads[part][c] as i64;
            (0..self.parts()).max_by_key(room).unwrap_or(0) as u32
        };
        if self.scale.0[1] == 0.0 { [by(0); 3] } else { [by(0), by(1), self.roomiest([0; 2])] }
    }

    #[inline]
    fn excess(&self, part: u32, extra: Weight) -> Weight {
        let load = plus(self.loads[part as usize], extra);
        [0, 1].map(|c| load[c].saturating_sub(self.limits[part as usize][c]))
    }
}
