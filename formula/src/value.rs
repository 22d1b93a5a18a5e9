//! What an expression is known to be, once its cell is.

use std::rc::Rc;

use crate::fit::Fit;
use crate::tape::Slot;

/// The result of checking an expression.
#[derive(Debug, Clone)]
pub(crate) enum Value {
    Null,
    Numbers(Numbers),
    /// Such as `y[arm == 1]`, whose length differs between replicates.
    Selection(Sample),
    /// Every text is fixed by the cell.
    Texts(Rc<[Rc<str>]>),
    Factor(Rc<Factor>),
    Fit(Rc<Fit>),
    Test(Rc<Test>),
}

impl Value {
    /// The length of a vector or matrix of any type.
    pub(crate) fn len(&self) -> Option<usize> {
        match self {
            Self::Numbers(numbers) => Some(numbers.len()),
            Self::Texts(texts) => Some(texts.len()),
            Self::Factor(factor) => Some(factor.codes.len()),
            _ => None,
        }
    }

    /// The value, if it is a vector, matrix or selection of numbers.
    pub(crate) fn sample(&self) -> Option<Sample> {
        match self {
            Self::Numbers(numbers) => Some(numbers.clone().into()),
            Self::Selection(sample) => Some(sample.clone()),
            _ => None,
        }
    }

    /// The memory that its texts, codes and names take while checking, counted in numbers.
    pub(crate) fn footprint(&self) -> usize {
        2 * match self {
            Self::Numbers(numbers) | Self::Selection(Sample { numbers, .. }) => {
                [&numbers.names, &numbers.column_names].into_iter().flatten().map(|n| n.len()).sum()
            }
            other => other.len().unwrap_or(0),
        }
    }

    /// Such as "a vector of length 3", for messages.
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Null => "NULL".into(),
            Self::Numbers(numbers) => numbers.describe(),
            Self::Selection(_) => "a selection of random length".into(),
            Self::Texts(texts) if texts.len() == 1 => "a text".into(),
            Self::Texts(texts) => format!("a vector of {} texts", texts.len()),
            Self::Factor(_) => "a factor".into(),
            Self::Fit(_) => "a fit".into(),
            Self::Test(_) => "a test".into(),
        }
    }
}

impl From<Numbers> for Value {
    fn from(numbers: Numbers) -> Self {
        Self::Numbers(numbers)
    }
}

/// R's type of a vector. All are held as `f64`, with TRUE as 1, FALSE as 0 and NA as NaN.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mode {
    Logical,
    Integer,
    Double,
}

/// Names of elements, rows or columns. An empty one stands for no name.
pub(crate) type Names = Option<Rc<[Rc<str>]>>;

/// A vector, or a matrix stored column by column.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Numbers {
    pub(crate) slot: Slot,
    pub(crate) mode: Mode,
    /// The rows and columns of a matrix.
    pub(crate) dim: Option<[usize; 2]>,
    /// The names of a vector's elements, or of a matrix's rows.
    pub(crate) names: Names,
    pub(crate) column_names: Names,
}

impl Numbers {
    /// A plain vector of doubles.
    pub(crate) fn vector(slot: Slot) -> Self {
        Self::of(slot, Mode::Double)
    }

    /// A plain vector.
    pub(crate) fn of(slot: Slot, mode: Mode) -> Self {
        Self { slot, mode, dim: None, names: None, column_names: None }
    }

    /// The same numbers, with a name for each.
    pub(crate) fn named<S: AsRef<str>>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self { names: Some(names.into_iter().map(|name| name.as_ref().into()).collect()), ..self }
    }

    /// The same numbers with the shape and names of `other`, or with none if that is shorter.
    pub(crate) fn shaped_as(&self, other: &Self) -> Self {
        let Self { slot, mode, .. } = *self;
        if other.len() == slot.len() {
            Self { slot, mode, ..other.clone() }
        } else {
            Self::of(slot, mode)
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.slot.len()
    }

    /// The rows and columns, counting a vector as one column.
    pub(crate) fn shape(&self) -> [usize; 2] {
        self.dim.unwrap_or([self.len(), 1])
    }

    /// Column `j`, from 0.
    pub(crate) fn column(&self, j: usize) -> Slot {
        let [rows, _] = self.shape();
        self.slot.part(j * rows, rows)
    }

    pub(crate) fn describe(&self) -> String {
        match (self.dim, self.len(), self.mode) {
            (Some([rows, columns]), ..) => format!("a {rows} by {columns} matrix"),
            (None, 1, Mode::Logical) => "a logical value".into(),
            (None, 1, _) => "a number".into(),
            (None, len, _) => format!("a vector of length {len}"),
        }
    }
}

/// What reductions and tests take: a vector or a selection.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    pub(crate) numbers: Numbers,
    /// For a selection, 1 at each element that belongs to it and 0 at the others, whose numbers
    /// may be anything. An element that belongs may still be NA.
    pub(crate) kept: Option<Slot>,
    /// It lacks only what a fit or `sort` dropped as NA. Unlike other selections it may stand for
    /// the whole vector, which then fails in the replicates where something was dropped.
    pub(crate) usually_whole: bool,
}

impl From<Numbers> for Sample {
    fn from(numbers: Numbers) -> Self {
        Self { numbers, kept: None, usually_whole: false }
    }
}

impl From<Sample> for Value {
    fn from(sample: Sample) -> Self {
        if sample.kept.is_some() { Self::Selection(sample) } else { Self::Numbers(sample.numbers) }
    }
}

/// Groups that the cell fixes.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Factor {
    /// In R's order. Some may be unused.
    pub(crate) levels: Vec<Rc<str>>,
    /// Each element's place in `levels`, unless it is NA.
    pub(crate) codes: Vec<Option<usize>>,
}

/// The result of a test.
#[derive(Debug, Clone)]
pub(crate) struct Test {
    /// What `$` reads, by R's names.
    pub(crate) fields: Vec<(&'static str, Numbers)>,
    /// What it gives as an entry of `[methods]`.
    pub(crate) report: Report,
}

/// The records that a method gives. Each slot has a number for each term.
#[derive(Debug, Clone, Default)]
pub(crate) struct Report {
    /// Without terms there is one record, named after the method alone.
    pub(crate) terms: Option<Vec<String>>,
    pub(crate) estimate: Option<Slot>,
    pub(crate) se: Option<Slot>,
    /// The lower and upper bounds, at the level 1 - alpha.
    pub(crate) interval: Option<[Slot; 2]>,
    pub(crate) p: Option<Slot>,
    pub(crate) statistic: Option<Slot>,
    /// TRUE or FALSE, in place of all the others.
    pub(crate) flag: Option<Slot>,
}
