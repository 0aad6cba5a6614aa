//! One pass over the samples, into the triangular factor of all regressors.
//!
//! The factor is updated by orthogonal steps, a block of rows at a time, so it has the condition of
//! the data and not its square. Rows near a start, which only short models can use, are kept apart
//! by the number of samples before them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use loopsmith_math::dense::{Matrix, Qr};
use loopsmith_math::error::InputError;

use super::Orders;
use super::basis::Basis;
use super::span::{self, Span};

/// The first samples, from which the basis is chosen.
const PREVIEW: usize = 1 << 16;
/// Rows taken into the factor at a time, for each of its columns, and at least.
const ROWS_PER_COLUMN: usize = 4;
const FEWEST_ROWS: usize = 512;
/// The most regressors of all the orders together.
const MAX_COLUMNS: usize = 320;
/// The largest magnitude of a value, and the reciprocal of the least spread. Their powers up to the
/// highest degree must fit a float.
const WIDEST: f64 = 1e24;

/// Which regressor is in which column: 1, past outputs, the basis at each lag, and the output.
#[derive(Clone, Debug)]
struct Columns {
    na: usize,
    lags: Range<usize>,
    degree: usize,
}

impl Columns {
    fn count(&self) -> usize {
        self.na + self.lags.len() * self.degree + 2
    }

    /// The columns of one model, in the same order.
    fn of(&self, orders: Orders) -> Option<Vec<usize>> {
        let lags =
            orders.delay.checked_sub(self.lags.start)?..orders.delay + orders.nb - self.lags.start;
        let inputs = lags
            .clone()
            .flat_map(|lag| (0..orders.degree).map(move |k| 1 + self.na + lag * self.degree + k));
        (orders.na <= self.na && lags.end <= self.lags.len() && orders.degree <= self.degree).then(
            || {
                (usize::from(!orders.offset)..=orders.na)
                    .chain(inputs)
                    .chain([self.count() - 1])
                    .collect()
            },
        )
    }
}

/// Rows with the same Gram matrix as all that were added.
#[derive(Clone, Debug, Default)]
struct Pile {
    /// Row after row.
    rows: Vec<f64>,
    added: u64,
    /// Of the regressors, in plain powers.
    span: Span,
}

impl Pile {
    fn compress(&mut self, width: usize) {
        let stacked = Matrix {
            rows: width,
            columns: self.rows.len() / width,
            data: std::mem::take(&mut self.rows),
        };
        let factor = Qr::new(stacked.transpose(), 0.0).r;
        self.rows = stacked.data;
        self.rows.clear();
        self.rows.extend(factor.transpose().data);
    }
}

/// Takes samples into a [`Summary`], in constant memory.
#[derive(Debug)]
pub struct Recorder {
    summary: Summary,
    /// The memories of the orders, rising.
    memories: Vec<usize>,
    /// Samples and gaps, until the basis is chosen.
    preview: Option<Vec<Option<[f64; 2]>>>,
    /// The samples since the last gap, the newest first.
    recent: VecDeque<[f64; 2]>,
}

/// All that a fit needs to know of a log.
#[derive(Clone, Debug)]
pub struct Summary {
    columns: Columns,
    /// By the longest memory that their rows serve.
    piles: BTreeMap<usize, Pile>,
    pub(super) basis: Basis,
    /// The least and the greatest input, and likewise the output.
    pub(super) ranges: [(f64, f64); 2],
    samples: u64,
}

impl Recorder {
    /// A recorder for fits of any of these orders.
    ///
    /// # Errors
    /// If there are none, they disagree on the offset, or they are past a limit.
    pub fn new(orders: &[Orders]) -> Result<Self, InputError> {
        orders.iter().try_for_each(Orders::check)?;
        let Some(first) =
            orders.first().filter(|first| orders.iter().all(|o| o.offset == first.offset))
        else {
            return Err(InputError::new(
                "give at least one set of orders, all with an offset or all without",
            ));
        };
        let most = |of: fn(&Orders) -> usize| orders.iter().map(of).max().unwrap_or(0);
        let earliest = orders.iter().map(|orders| orders.delay).min().unwrap_or(0);
        let columns = Columns {
            na: most(|o| o.na),
            lags: earliest..most(|o| o.delay + o.nb),
            degree: most(|o| o.degree),
        };
        if columns.count() > MAX_COLUMNS {
            return Err(InputError::new(format!(
                "these orders need {} regressors together, past the limit of {MAX_COLUMNS}",
                columns.count()
            ))
            .with_help("narrow the range of delays, or find the delay with --degree 1 first"));
        }
        let mut memories: Vec<usize> = orders.iter().map(Orders::memory).collect();
        memories.sort_unstable();
        let summary = Summary {
            columns,
            piles: BTreeMap::new(),
            basis: Basis::suiting(std::iter::empty(), first.offset),
            ranges: [(f64::INFINITY, f64::NEG_INFINITY); 2],
            samples: 0,
        };
        Ok(Self { summary, memories, preview: Some(Vec::new()), recent: VecDeque::new() })
    }

    /// Takes the next sample. One that is not finite counts as a gap.
    pub fn push(&mut self, input: f64, output: f64) {
        self.take((input.is_finite() && output.is_finite()).then_some([input, output]));
    }

    /// Marks that the next sample does not follow the last, so that no row spans the two.
    pub fn gap(&mut self) {
        self.take(None);
    }

    fn take(&mut self, sample: Option<[f64; 2]>) {
        match (&mut self.preview, sample) {
            (Some(preview), _) => {
                preview.push(sample);
                if preview.len() == PREVIEW {
                    self.end_preview();
                }
            }
            (None, Some(sample)) => self.add_row(sample),
            (None, None) => self.recent.clear(),
        }
    }

    fn end_preview(&mut self) {
        if let Some(preview) = self.preview.take() {
            self.summary.basis =
                Basis::suiting(preview.iter().flatten().copied(), self.summary.basis.offset);
            preview.into_iter().for_each(|sample| self.take(sample));
        }
    }

    fn add_row(&mut self, sample: [f64; 2]) {
        let Summary { columns, piles, basis, ranges, samples } = &mut self.summary;
        *samples += 1;
        for ((low, high), value) in ranges.iter_mut().zip(sample) {
            (*low, *high) = (low.min(value), high.max(value));
        }
        self.recent.truncate(self.memories[self.memories.len() - 1]);
        self.recent.push_front(sample);
        let served = self.memories.partition_point(|memory| *memory < self.recent.len());
        let Some(&memory) = self.memories[..served].last() else { return };
        let pile = piles.entry(memory).or_default();
        // A lag that reaches past the start is in no model that uses this row.
        let at = |lag: usize| self.recent.get(lag).unwrap_or(&sample);
        pile.rows.push(1.0);
        pile.rows.extend((1..=columns.na).map(|lag| at(lag)[1] - basis.output_centre));
        for lag in columns.lags.clone() {
            pile.rows.extend(basis.values(at(lag)[0]).take(columns.degree));
        }
        pile.rows.push(sample[1] - basis.output_centre);
        pile.added += 1;
        let width = columns.count();
        if pile.span.rank() < width - 1 {
            let mut row = Vec::with_capacity(width);
            row.push(1);
            row.extend((1..=columns.na).map(|lag| span::residue(at(lag)[1])));
            for u in columns.lags.clone().map(|lag| span::residue(at(lag)[0])) {
                let powers = std::iter::successors(Some(u), |power| Some(span::times(*power, u)));
                row.extend(powers.take(columns.degree));
            }
            pile.span.add(row);
        }
        if pile.rows.len() >= width * FEWEST_ROWS.max(ROWS_PER_COLUMN * width) {
            pile.compress(width);
        }
    }

    /// The summary of the samples.
    ///
    /// # Errors
    /// If the input or the output is constant, or past the limits of size.
    pub fn finish(mut self) -> Result<Summary, InputError> {
        self.end_preview();
        let mut summary = self.summary;
        // With hardly any samples, their number is the better complaint, and a fit makes it.
        for (name, (low, high)) in
            ["input", "output"].into_iter().zip(summary.ranges).filter(|_| summary.samples > 2)
        {
            if low == high {
                return Err(InputError::new(format!(
                    "the {name} is constant: it is {low} in every row"
                ))
                .with_help("check the column, or log an experiment in which the input moves"));
            }
            if low.abs().max(high.abs()) > WIDEST || high - low < WIDEST.recip() {
                return Err(InputError::new(format!(
                    "the {name} runs from {low:e} to {high:e}, past the limits of {WIDEST:e} on its size and 1/{WIDEST:e} on its spread"
                ))
                .with_help("look for a logger's code for overload, or change the unit"));
            }
        }
        let width = summary.columns.count();
        summary
            .piles
            .values_mut()
            .filter(|pile| pile.rows.len() > width * width)
            .for_each(|pile| pile.compress(width));
        if !summary.piles.values().flat_map(|pile| &pile.rows).all(|entry| entry.is_finite()) {
            return Err(InputError::new("the powers of the input overflow")
                .with_help("look for an outlier, or lower the degree"));
        }
        Ok(summary)
    }
}

impl Summary {
    /// The samples that were recorded.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The exact rank of those of [`Summary::regressors`], without the output.
    pub(super) fn rank(&self, orders: Orders, memory: usize) -> usize {
        let (mut columns, mut span) =
            (self.columns.of(orders).unwrap_or_default(), Span::default());
        columns.pop();
        for row in self.piles.range(memory..).flat_map(|(_, pile)| pile.span.rows()) {
            span.add(columns.iter().map(|j| row[*j]).collect());
        }
        span.rank()
    }

    /// A matrix with the Gram matrix of a model's regressors and output, over the rows that have
    /// `memory` samples before them, and the number of those rows.
    pub(super) fn regressors(
        &self,
        orders: Orders,
        memory: usize,
    ) -> Result<(Matrix, u64), InputError> {
        orders.check()?;
        let columns = self.columns.of(orders).filter(|_| orders.offset == self.basis.offset);
        let columns =
            columns.ok_or_else(|| InputError::new("the log was not recorded for these orders"))?;
        let piles = || self.piles.range(memory..).map(|(_, pile)| pile);
        let count: u64 = piles().map(|pile| pile.added).sum();
        if count <= orders.parameters() as u64 {
            return Err(InputError::new(format!(
                "too few rows: {} samples give {count} with all their lags, and {} parameters need more than that",
                self.samples, orders.parameters()
            ))
            .with_help("log for longer, or lower the orders or the delay"));
        }
        let rows: Vec<&[f64]> =
            piles().flat_map(|pile| pile.rows.chunks(self.columns.count())).collect();
        Ok((Matrix::from_fn(rows.len(), columns.len(), |i, j| rows[i][columns[j]]), count))
    }
}
