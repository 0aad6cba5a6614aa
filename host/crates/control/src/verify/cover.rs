//! Covering the box with cells on which γ_opt is proved below a level just above the worst one found.

use std::collections::VecDeque;

use loopsmith_math::interval::Interval;
use loopsmith_math::progress::Progress;
use loopsmith_math::search::Cell;
use malachite::Rational;
use rayon::prelude::*;

use super::climb::{Sample, climb};
use super::prover::{Prover, centre};
use super::witness::without_controller;
use crate::model::box_points;

/// The level is this factor above the worst γ_opt found, which leaves room within 1% for rounding.
const LEVEL: f64 = 1.009;

/// Past this γ_opt, `f64` proves nothing, and a pole is probably being cancelled.
pub const RUNAWAY: f64 = 1e6;

/// The cells that are examined between two looks at the worst point.
const BATCH: usize = 256;

/// Costly cells come in smaller batches, of about this many nanoseconds, so that a timeout is kept.
const BATCH_WORK: u64 = 1_000_000_000;

/// The most cells that may wait, which bounds the memory.
const MOST_WAITING: usize = 400_000;

/// After this many cells, and again at each doubling, one is followed down to see if it can end.
const PROBE_CELLS: u64 = 2_000;

/// Once the verdict cannot change, this share of the work is left to narrow down the rest.
const AFTERMATH: u64 = 10;

/// A cell that is not yet settled.
#[derive(Clone)]
pub struct Open {
    pub cell: Cell<f64>,
    /// A proved bound on γ_opt in it.
    pub bound: f64,
    start: Option<Vec<f64>>,
}

enum Finding {
    /// γ_opt is below this.
    Below(f64),
    Halves([Open; 2]),
    Stuck(Open),
}

/// The state of a proof.
pub struct Cover<'a, P> {
    cells: &'a P,
    /// What γ_opt has to stay below.
    limit: f64,
    pub worst: Sample,
    /// The greatest bound of a settled cell.
    pub bound: f64,
    pub examined: u64,
    pub waiting: VecDeque<Open>,
    /// Cells that are too narrow to cut.
    pub stuck: Vec<Open>,
    /// A point with no controller, and why it has none.
    pub fault: Option<(Vec<Rational>, &'static str)>,
}

impl<'a, P: Prover> Cover<'a, P> {
    pub fn new(cells: &'a P, limit: f64) -> Self {
        let symbols = cells.symbols();
        let (_, point) = box_points::least(symbols, |point| {
            cells.estimate(point).map_or(f64::NAN, |gamma| -gamma)
        });
        let whole = Open { cell: cells.whole(), bound: f64::INFINITY, start: None };
        let worst = Sample { gamma: 1.0, point: symbols.nominal() };
        let mut cover = Self {
            cells,
            limit,
            worst,
            bound: 1.0,
            examined: 0,
            waiting: [whole].into(),
            stuck: Vec::new(),
            fault: None,
        };
        for point in [symbols.nominal(), point] {
            let steps =
                symbols.parameters.iter().map(|p| (p.range()[1] - p.range()[0]) / 64.0).collect();
            cover.consider(Sample { gamma: cells.gamma_at(&point), point }, steps);
        }
        cover
    }

    /// Whether cells wait, and there is room for their parts.
    pub fn could_go_on(&self) -> bool {
        (1..MOST_WAITING).contains(&self.waiting.len())
    }

    /// Works until every cell is settled, or about `nanoseconds` of work are spent.
    pub fn run(&mut self, nanoseconds: u64, progress: &dyn Progress) {
        let mut allowed = (nanoseconds / self.cells.cost()).max(1);
        let (aftermath, mut next_probe) = (allowed / AFTERMATH, PROBE_CELLS);
        let size = BATCH.min(1 + (BATCH_WORK / self.cells.cost()) as usize);
        while self.could_go_on() && self.examined < allowed {
            if progress.cancelled() || self.worst.gamma > RUNAWAY || self.fault.is_some() {
                return;
            }
            let batch: Vec<Open> = self.waiting.drain(..size.min(self.waiting.len())).collect();
            let findings: Vec<_> = batch.into_par_iter().map(|open| self.examine(open)).collect();
            progress.advance(findings.len() as u64);
            for (finding, sample) in findings {
                let halves = self.note(finding, sample);
                self.waiting.extend(halves.into_iter().flatten());
            }
            if self.examined >= next_probe {
                next_probe *= 2;
                self.probe();
                let deepest = self.stuck.first().or(self.waiting.back());
                self.fault =
                    deepest.and_then(|open| without_controller(self.cells, &centre(&open.cell)));
            }
            if !self.stuck.is_empty() || self.worst.gamma > self.limit {
                allowed = allowed.min(self.examined + aftermath);
            }
        }
    }

    /// Works depth first for a while, which finds a place where no proof can end.
    fn probe(&mut self) {
        for _ in 0..PROBE_CELLS / 4 {
            let Some(open) = self.waiting.pop_back_if(|_| self.stuck.is_empty()) else { return };
            let (finding, sample) = self.examine(open);
            let halves = self.note(finding, sample);
            self.waiting.extend(halves.into_iter().flatten());
        }
    }

    fn note(&mut self, finding: Finding, sample: Option<(Sample, Vec<f64>)>) -> Option<[Open; 2]> {
        self.examined += 1;
        sample.into_iter().for_each(|(sample, steps)| self.consider(sample, steps));
        match finding {
            Finding::Below(bound) => self.bound = self.bound.max(bound),
            Finding::Stuck(open) => self.stuck.push(open),
            Finding::Halves(halves) => return Some(halves),
        }
        None
    }

    /// Also returns a point of the cell if that is the worst so far, and the cell's radii.
    fn examine(&self, mut open: Open) -> (Finding, Option<(Sample, Vec<f64>)>) {
        let (cells, start) = (self.cells, open.start.take());
        let attempt = cells.attempt(&open.cell, start.as_deref(), LEVEL * self.worst.gamma);
        let (gamma, point) = (cells.suspects(&open.cell, &attempt, self.worst.gamma).into_iter())
            .map(|point| (cells.gamma_at(&point), point))
            .filter(|(gamma, _)| gamma.is_finite())
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((1.0, Vec::new()));
        let sample = (gamma > self.worst.gamma).then(|| {
            (Sample { gamma, point }, open.cell.sides.iter().map(Interval::radius).collect())
        });
        let worst = self.worst.gamma.max(gamma);
        let level = if worst <= self.limit { self.limit.min(LEVEL * worst) } else { LEVEL * worst };
        if open.bound <= level {
            return (Finding::Below(open.bound), sample);
        }
        if cells.is_below(&attempt, level) {
            return (Finding::Below(level), sample);
        }
        if open.bound > LEVEL * worst
            && level < LEVEL * worst
            && cells.is_below(&attempt, LEVEL * worst)
        {
            open.bound = LEVEL * worst;
        }
        open.start = cells.start(&attempt).or(start);
        let finding = match cells.cut(&open.cell, &attempt, level) {
            Some(j) => {
                Finding::Halves(open.cell.split(j).map(|cell| Open { cell, ..open.clone() }))
            }
            None => Finding::Stuck(open),
        };
        (finding, sample)
    }

    /// Takes a point as the worst if it is, after climbing from it.
    fn consider(&mut self, sample: Sample, steps: Vec<f64>) {
        /// A point that is worse by less than this factor is not worth a climb.
        const NOTABLE: f64 = 1.0 + 1e-7;
        if sample.gamma > NOTABLE * self.worst.gamma {
            self.worst = climb(self.cells, sample, steps, RUNAWAY);
        }
    }
}
