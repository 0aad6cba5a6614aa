//! Choices of units for the variables and rows of a problem. All are powers of two, and so exact.
//!
//! No one choice suits every problem: a bound of 10²⁰ may stand for none, or be where the optimum
//! lies. A choice only steers the method, since its answer is judged in the user's units.

use super::problem::{Entry, Problem};

/// Rounds of equilibration. Each halves the logarithm of the imbalance.
const BALANCING_ROUNDS: usize = 8;
/// Rounds of averaging. An imbalance travels along a chain of constraints by one link in each.
const AVERAGING_ROUNDS: usize = 100;
/// Constants within this factor can share a unit.
const ONE_LEVEL: f64 = 1e4;
/// The most units that are tried for the constants.
const MOST_LEVELS: usize = 6;
/// A bound this large, and this far above all other constants, most likely stands for none.
const FAR: f64 = 1e6;

/// The factor on each variable's matrix, and on each row and column of each block.
#[derive(Clone, PartialEq)]
pub(super) struct Scaling {
    pub variables: Vec<f64>,
    pub rows: Vec<Vec<f64>>,
}

pub(super) fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().exp2() } else { 1.0 }
}

impl Scaling {
    fn none(problem: &Problem) -> Self {
        Self { variables: vec![1.0; problem.cost.len()], rows: problem.for_each_row(1.0) }
    }

    fn rounded(mut self) -> Self {
        let all = self.variables.iter_mut().chain(self.rows.iter_mut().flatten());
        all.for_each(|factor| *factor = power_of_two(*factor));
        self
    }

    fn size(&self, block: usize, entry: &Entry) -> f64 {
        (entry.value * self.rows[block][entry.row] * self.rows[block][entry.column]).abs()
    }

    /// The largest scaled entry of each variable and of each row.
    fn largest(&self, problem: &Problem) -> (Vec<f64>, Vec<Vec<f64>>) {
        let mut by_variable = vec![0.0_f64; self.variables.len()];
        let mut by_row = problem.for_each_row(0.0_f64);
        problem.visit(|b, i, entry| {
            let size = self.variables[i] * self.size(b, entry);
            by_variable[i] = by_variable[i].max(size);
            [entry.row, entry.column].iter().for_each(|&r| by_row[b][r] = by_row[b][r].max(size));
        });
        (by_variable, by_row)
    }

    /// Brings the largest entry of each variable and row near 1 (Ruiz).
    pub fn equilibrated(problem: &Problem) -> Self {
        let mut scaling = Self::none(problem);
        for _ in 0..BALANCING_ROUNDS {
            let (by_variable, by_row) = scaling.largest(problem);
            let rows = scaling.rows.iter_mut().flatten().zip(by_row.into_iter().flatten());
            rows.filter(|it| it.1.is_normal()).for_each(|(row, size)| *row /= size.sqrt().sqrt());
            let variables = scaling.variables.iter_mut().zip(by_variable);
            variables.filter(|it| it.1.is_normal()).for_each(|(by, size)| *by /= size.sqrt());
        }
        scaling.rounded()
    }

    /// Brings their geometric means near 1, which undoes any units that the user chose.
    pub fn averaged(problem: &Problem) -> Self {
        let mut scaling = Self::none(problem);
        let add = |sum: &mut (f64, f64), size: f64| *sum = (sum.0 + size.log2(), sum.1 + 1.0);
        let mean = |(sum, count): (f64, f64)| sum / count.max(1.0);
        for _ in 0..AVERAGING_ROUNDS {
            let mut by_row = problem.for_each_row((0.0, 0.0));
            problem.visit(|b, i, entry| {
                let size = scaling.variables[i] * scaling.size(b, entry);
                [entry.row, entry.column].iter().for_each(|&r| add(&mut by_row[b][r], size));
            });
            let rows = scaling.rows.iter_mut().flatten().zip(by_row.into_iter().flatten());
            rows.for_each(|(row, sum)| *row /= (0.5 * mean(sum)).exp2());
            let mut by_variable = vec![(0.0, 0.0); problem.cost.len()];
            problem.visit(|b, i, entry| {
                add(&mut by_variable[i], scaling.variables[i] * scaling.size(b, entry));
            });
            let variables = scaling.variables.iter_mut().zip(by_variable);
            variables.for_each(|(factor, sum)| *factor /= mean(sum).exp2());
        }
        scaling.rounded()
    }

    /// This scaling, and one for each lower size that the constants come in, the likeliest first.
    pub fn at_each_level(self, problem: &Problem) -> Vec<Self> {
        // Each size, with whether it is that of a large bound which x = 0 meets.
        let mut sizes: Vec<(f64, bool)> = Vec::new();
        for (b, block) in problem.blocks.iter().enumerate() {
            let is_far = |entry: &Entry| entry.row == entry.column && entry.value <= -FAR;
            sizes.extend(block.constant.iter().map(|entry| (self.size(b, entry), is_far(entry))));
        }
        if sizes.iter().all(|(_, far)| *far) {
            sizes.push((1.0, false));
        }
        sizes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut levels = vec![sizes[0].0];
        for &(size, _) in &sizes {
            if size * ONE_LEVEL < levels[levels.len() - 1] && levels.len() < MOST_LEVELS {
                levels.push(size);
            }
        }
        let mut far = sizes.windows(2).take_while(|pair| pair[0].1);
        let near = far.find(|pair| pair[0].0 >= FAR * pair[1].0).map(|pair| pair[1].0);
        let mut all: Vec<Self> = Vec::new();
        for level in near.into_iter().chain(levels) {
            let clipped =
                if level < sizes[0].0 { self.clipped(problem, level) } else { self.clone() };
            if !all.contains(&clipped) {
                all.push(clipped);
            }
        }
        all
    }

    /// Shrinks each row whose constant is above `level`, and enlarges the variables that it frees.
    fn clipped(&self, problem: &Problem, level: f64) -> Self {
        let mut clipped = self.clone();
        for (b, block) in problem.blocks.iter().enumerate() {
            for entry in block.constant.iter().filter(|entry| entry.row == entry.column) {
                clipped.rows[b][entry.row] *= (level / clipped.size(b, entry)).min(1.0).sqrt();
            }
        }
        let sizes = clipped.largest(problem).0;
        let variables = clipped.variables.iter_mut().zip(sizes);
        variables.filter(|it| it.1.is_normal()).for_each(|(factor, size)| *factor /= size);
        clipped.rounded()
    }
}
