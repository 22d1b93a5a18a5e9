//! The number of a cell.

use std::fmt;
use std::ops::{Index, IndexMut};

/// A cell's place in its experiment, from 0. Across experiments a cell is known by its identity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CellIndex(pub(crate) u32);

impl CellIndex {
    /// Pairs what is listed for each cell with that cell.
    pub(crate) fn enumerate<I: IntoIterator>(cells: I) -> impl Iterator<Item = (Self, I::Item)> {
        (0..).map(Self).zip(cells)
    }
}

impl From<CellIndex> for usize {
    fn from(cell: CellIndex) -> Self {
        cell.0 as Self
    }
}

impl fmt::Display for CellIndex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl<T> Index<CellIndex> for Vec<T> {
    type Output = T;

    fn index(&self, cell: CellIndex) -> &T {
        &self[usize::from(cell)]
    }
}

impl<T> IndexMut<CellIndex> for Vec<T> {
    fn index_mut(&mut self, cell: CellIndex) -> &mut T {
        &mut self[usize::from(cell)]
    }
}
