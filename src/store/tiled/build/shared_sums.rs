//! Finding sets of sources that several rows have in common, so that each is summed once.
//!
//! Pages made from one template have much the same in-links. Each row is cut at multiples of 8
//! sources, and equal pieces become one node; the nodes are cut at multiples of 64, and so on up to
//! the whole row. That takes time in proportion to the links. A node that is used often enough to
//! pay becomes a *shared sum*, and the others are written out in place.

use super::rows::Rows;

/// At each level, a piece holds sources that agree above this many bits.
const LEVEL_BITS: [u32; 5] = [3, 6, 9, 12, 16];

/// What computing a shared sum costs beside its own links, in links.
const SUM_COST: u64 = 4;

/// Past either limit, which only graphs with little to share reach, rows are left as they are.
const MOST_NODES: usize = 1 << 17;
const MOST_MEMBERS: usize = 1 << 20;

/// The memory that the limits allow, with room for the pieces of one row.
pub const BYTES: usize = MOST_NODES * (size_of::<Node>() + 8) + MOST_MEMBERS * 4 + (1 << 20);

/// A source's number, or `SOURCES` more than a node's.
type Symbol = u32;
const SOURCES: Symbol = 1 << 16;

#[derive(Clone, Copy)]
struct Node {
    first_member: u32,
    members: u32,
    uses: u32,
    /// How many columns it takes where it is used.
    columns: u32,
    /// Its column, if it is a shared sum.
    sum: Option<u16>,
}

/// Buffers that are used again for each block.
#[derive(Default)]
pub struct SharedSums {
    nodes: Vec<Node>,
    members: Vec<Symbol>,
    /// Open addressing over the nodes' symbols; 0 is empty.
    table: Vec<Symbol>,
    /// The row being reduced: its symbols, and the first source under each.
    symbols: Vec<Symbol>,
    first_sources: Vec<u16>,
}

impl SharedSums {
    /// Writes `rows` again as `shared`, followed by one row for each shared sum. The sums take the
    /// columns in `free`, in order, and each uses only sources and earlier sums.
    pub fn find(&mut self, rows: &Rows, mut free: std::ops::Range<u16>, shared: &mut Rows) {
        self.nodes.clear();
        self.members.clear();
        self.table.clear();
        self.table.resize((2 * rows.columns.len().clamp(1, MOST_NODES)).next_power_of_two(), 0);
        let roots: Vec<_> = (0..rows.count()).map(|row| self.reduce(rows.get(row))).collect();

        for index in 0..self.nodes.len() {
            let columns = self
                .members_of(index)
                .iter()
                .map(|&member| self.node(member).map_or(1, |node| node.columns))
                .sum();
            let node = &mut self.nodes[index];
            let (uses, len) = (u64::from(node.uses), u64::from(columns));
            node.sum = if uses * len > uses + len + SUM_COST { free.next() } else { None };
            node.columns = if node.sum.is_some() { 1 } else { columns };
        }
        shared.clear();
        for (row, root) in roots.into_iter().enumerate() {
            match root {
                Some(root) => self.write(root, &mut shared.columns),
                None => shared.columns.extend_from_slice(rows.get(row)),
            }
            shared.end_row();
        }
        for index in (0..self.nodes.len()).filter(|&index| self.nodes[index].sum.is_some()) {
            self.members_of(index)
                .iter()
                .for_each(|&member| self.write(member, &mut shared.columns));
            shared.end_row();
        }
    }

    /// The one symbol that stands for all of an ascending row, unless it is to be left as it is.
    fn reduce(&mut self, row: &[u16]) -> Option<Symbol> {
        // A row makes fewer nodes than it has links, and fewer than twice as many members.
        let has_room = self.nodes.len() + row.len().min(1 << 14) <= MOST_NODES
            && self.members.len() + 2 * row.len() <= MOST_MEMBERS;
        if row.len() < 2 || row.len() > SOURCES as usize || !has_room {
            return None;
        }
        let (mut symbols, mut first_sources) =
            (std::mem::take(&mut self.symbols), std::mem::take(&mut self.first_sources));
        symbols.clear();
        symbols.extend(row.iter().map(|&source| Symbol::from(source)));
        row.clone_into(&mut first_sources);
        for bits in LEVEL_BITS {
            let (mut start, mut pieces) = (0, 0);
            while start < symbols.len() {
                let first = first_sources[start];
                let len = first_sources[start..symbols.len()]
                    .iter()
                    .take_while(|&&source| u32::from(source ^ first) >> bits == 0)
                    .count();
                symbols[pieces] = if len == 1 {
                    symbols[start]
                } else {
                    self.intern(&symbols[start..start + len])
                };
                first_sources[pieces] = first;
                (start, pieces) = (start + len, pieces + 1);
            }
            symbols.truncate(pieces);
            if pieces == 1 {
                break;
            }
        }
        let root = symbols[0];
        (self.symbols, self.first_sources) = (symbols, first_sources);
        self.count_use(root);
        Some(root)
    }

    /// The node with these members, made if there is none.
    #[inline]
    fn intern(&mut self, members: &[Symbol]) -> Symbol {
        let mix = |hash: u64, &member: &Symbol| {
            (hash.rotate_left(23) ^ u64::from(member)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let mut slot = (members.iter().fold(1, mix) >> 40) as usize;
        loop {
            slot &= self.table.len() - 1;
            match self.table[slot] {
                0 => break,
                symbol if self.members_of((symbol - SOURCES) as usize).iter().eq(members) => {
                    return symbol;
                }
                _ => slot += 1,
            }
        }
        self.table[slot] = SOURCES + self.nodes.len() as Symbol;
        self.nodes.push(Node {
            first_member: self.members.len() as u32,
            members: members.len() as u32,
            uses: 0,
            columns: 0,
            sum: None,
        });
        self.members.extend_from_slice(members);
        members.iter().for_each(|&member| self.count_use(member));
        self.table[slot]
    }

    fn count_use(&mut self, symbol: Symbol) {
        if let Some(index) = symbol.checked_sub(SOURCES) {
            self.nodes[index as usize].uses += 1;
        }
    }

    fn write(&self, symbol: Symbol, columns: &mut Vec<u16>) {
        match self.node(symbol) {
            None => columns.push(symbol as u16),
            Some(Node { sum: Some(column), .. }) => columns.push(*column),
            Some(_) => self
                .members_of((symbol - SOURCES) as usize)
                .iter()
                .for_each(|&member| self.write(member, columns)),
        }
    }

    fn node(&self, symbol: Symbol) -> Option<&Node> {
        symbol.checked_sub(SOURCES).map(|index| &self.nodes[index as usize])
    }

    #[inline]
    fn members_of(&self, index: usize) -> &[Symbol] {
        let node = &self.nodes[index];
        &self.members[node.first_member as usize..][..node.members as usize]
    }
}
