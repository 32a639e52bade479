//! Sums of the ties between pairs of groups, in bounded memory.

use std::cmp::Reverse;

#[derive(Clone, Copy)]
pub struct Tie {
    /// The lower first.
    pub groups: [u32; 2],
    pub strength: f32,
}

/// One tie for each pair, in the order of first use. When they outgrow the room, the weaker half
/// is forgotten.
pub struct Ties {
    ties: Vec<Tie>,
    /// An open-addressed table of places in `ties`, counted from 1; 0 is vacant.
    index: Vec<u32>,
    room: usize,
}

impl Ties {
    pub fn with_room_for(ties: usize) -> Self {
        let room = ties.clamp(2, 1 << 31);
        Self { ties: Vec::with_capacity(room), index: vec![0; 2 * room], room }
    }

    pub fn all(&self) -> &[Tie] {
        &self.ties
    }

    #[inline]
    pub fn add(&mut self, group: u32, other: u32, strength: f32) {
        if group == other {
            return;
        }
        let groups = [group.min(other), group.max(other)];
        let hash = bytemuck::cast::<_, u64>(groups).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mut slot = (((hash >> 32) * self.index.len() as u64) >> 32) as usize;
        while let Some(place) = self.index[slot].checked_sub(1) {
            let tie = &mut self.ties[place as usize];
            if tie.groups == groups {
                return tie.strength += strength;
            }
            slot = if slot == 0 { self.index.len() } else { slot } - 1;
        }
        self.ties.push(Tie { groups, strength });
        self.index[slot] = self.ties.len() as u32;
        if self.ties.len() == self.room {
            self.forget_weaker_half();
        }
    }

    /// The ties that are left between groups once each has become its entry in `leaders`.
    pub fn renamed(self, leaders: &[u32]) -> Self {
        drop(self.index);
        let mut renamed = Self::with_room_for(self.ties.len() + 1);
        for Tie { groups: [group, other], strength } in self.ties {
            renamed.add(leaders[group as usize], leaders[other as usize], strength);
        }
        renamed
    }

    #[cold]
    fn forget_weaker_half(&mut self) {
        let half = self.room / 2;
        // Floats that are not negative sort as their bits do.
        self.ties.select_nth_unstable_by_key(half, |tie| Reverse(tie.strength.to_bits()));
        let kept = self.ties[..half].to_vec();
        self.ties.clear();
        self.index.fill(0);
        kept.into_iter().for_each(|tie| self.add(tie.groups[0], tie.groups[1], tie.strength));
    }
}
