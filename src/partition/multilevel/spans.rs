//! For each net, the parts that it touches and its pins in each. A net has room for no more parts
//! than it has pins, so the memory does not grow with the number of parts.

use crate::machine::simd::prefetch;

/// A part and a count of pins.
pub type Share = [u32; 2];

/// Before its shares, a record holds the net's cost, then its number and its count of shares.
const HEADER: usize = 2;

/// One record for each net, so that looking at a net costs one cache miss. A record is known by
/// its place.
pub struct Spans {
    words: Vec<[u32; 2]>,
    used: usize,
}

impl Spans {
    /// How far the place of the next record is from that of a net with so many `pins`.
    #[inline]
    pub fn record_len(pins: usize, parts: usize) -> usize {
        HEADER + pins.min(parts)
    }

    /// Room for records of `len` words in all. Only those written become resident.
    pub fn zeroed(len: usize) -> Self {
        Self { words: vec![[0; 2]; len], used: 0 }
    }

    /// Starts the next record, and returns its `shares` to be filled in.
    #[inline]
    pub fn push(
        &mut self,
        net: usize,
        cost: i64,
        record_len: usize,
        shares: usize,
    ) -> &mut [Share] {
        let record = &mut self.words[self.used..][..HEADER + shares];
        self.used += record_len;
        (record[0], record[1]) = (bytemuck::cast(cost), [net as u32, shares as u32]);
        &mut record[HEADER..]
    }

    #[inline]
    pub fn prefetch(&self, place: u32) {
        prefetch(&self.words, place as usize);
        prefetch(&self.words, place as usize + HEADER + 1);
    }

    #[inline]
    pub fn cost(&self, place: u32) -> i64 {
        bytemuck::cast(self.words[place as usize])
    }

    #[inline]
    pub fn net(&self, place: u32) -> usize {
        self.words[place as usize + 1][0] as usize
    }

    #[inline]
    pub fn shares(&self, place: u32) -> &[Share] {
        let len = self.words[place as usize + 1][1] as usize;
        &self.words[place as usize + HEADER..][..len]
    }

    /// Moves one pin, and returns how many other pins are in `from` and in `to`.
    #[inline]
    pub fn move_pin(&mut self, place: u32, from: u32, to: u32) -> (u32, u32) {
        let (header, shares) = self.words[place as usize..].split_at_mut(HEADER);
        let mut len = header[1][1] as usize;
        let (mut source, mut target) = (0, None);
        for (index, &[part, _]) in shares[..len].iter().enumerate() {
            source = if part == from { index } else { source };
            target = if part == to { Some(index) } else { target };
        }
        shares[source][1] -= 1;
        let others = (shares[source][1], target.map_or(0, |target| shares[target][1]));
        if let Some(target) = target {
            shares[target][1] += 1;
        }
        if others.0 == 0 {
            len -= 1;
            shares[source] = shares[len];
        }
        if target.is_none() {
            shares[len] = [to, 1];
            len += 1;
        }
        header[1][1] = len as u32;
        others
    }
}
