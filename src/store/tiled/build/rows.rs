//! Lists of 16-bit columns, one for each row.

/// Row `r` has `columns[starts[r]..starts[r + 1]]`.
#[derive(Default)]
pub struct Rows {
    starts: Vec<u32>,
    pub columns: Vec<u16>,
}

impl Rows {
    /// Groups links, as `[row, column]`, into `count` rows. Each row keeps its links' order.
    pub fn group(&mut self, links: &[[u16; 2]], count: usize) {
        self.starts.clear();
        self.starts.resize(count + 2, 0);
        self.columns.resize(links.len(), 0);
        let (starts, columns) = (&mut self.starts[..], &mut self.columns[..]);
        links.iter().for_each(|&[row, _]| starts[usize::from(row) + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        for &[row, column] in links {
            let next = &mut starts[usize::from(row) + 1];
            columns[*next as usize] = column;
            *next += 1;
        }
        self.starts.pop();
    }

    pub fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        self.columns.clear();
    }

    /// Makes the columns added since the last row the next row.
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len() as u32);
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, row: usize) -> &[u16] {
        &self.columns[self.starts[row] as usize..self.starts[row + 1] as usize]
    }
}
