//! Searches of the box for a point where [A − sI, B] loses rank, which is where a mode is not reached.
//!
//! They start from samples, so none found is no proof.

use loopsmith_math::dense::Matrix;
use loopsmith_math::numeric::damping;
use num_complex::Complex64;

use super::{Formulas, Linear, System};
use crate::model::compiler::compile;
use crate::model::program::Program;
use crate::model::{Symbols, box_points};

/// Rows this near to dependent are dependent, as far as a computed eigenvalue can show.
const DEPENDENT: f64 = 1e-10;
/// A pole that is damped more than this is not looked at.
const WELL_DAMPED: f64 = 0.5;

/// A matrix M of formulas with no more rows than columns, as the pencil M − s·[I 0].
pub(crate) struct Pencil<'a> {
    symbols: &'a Symbols,
    shape: [usize; 2],
    /// The row and the column of each entry that is not 0.
    places: Vec<[usize; 2]>,
    program: Program,
    /// For each of those, a size that it has in most of the box. Far below that it counts as vanishing.
    usual: Vec<f64>,
}

impl<'a> Pencil<'a> {
    pub fn new(symbols: &'a Symbols, rows: &Formulas) -> Self {
        const SAMPLES: usize = 32;
        let shape = [rows.len(), rows.first().map_or(0, Vec::len)];
        let all = (0..shape[0]).flat_map(|i| (0..shape[1]).map(move |j| [i, j]));
        let places: Vec<[usize; 2]> = all.filter(|[i, j]| !rows[*i][*j].is_zero()).collect();
        let program = compile(symbols, places.iter().map(|[i, j]| &rows[*i][*j]));
        let samples: Vec<Vec<f64>> =
            box_points::sample(symbols, SAMPLES, 5).iter().map(|at| program.run(at)).collect();
        let usual = |k: usize| {
            let mut sizes: Vec<f64> =
                samples.iter().map(|at| at[k].abs()).filter(|size| size.is_normal()).collect();
            sizes.sort_by(f64::total_cmp);
            sizes.get(sizes.len() / 8).copied().unwrap_or(0.0)
        };
        Self { symbols, shape, usual: (0..places.len()).map(usual).collect(), places, program }
    }

    /// [A B].
    pub fn of_inputs(symbols: &'a Symbols, system: &System) -> Self {
        let rows = system.a.iter().zip(&system.b).map(|(a, b)| [&a[..], b].concat());
        Self::new(symbols, &rows.collect())
    }

    /// A point where its rows are dependent at s = 0.
    pub fn dependent_at_origin(&self) -> Option<Vec<f64>> {
        let independence =
            |point: &[f64]| self.independence(&self.program.run(point), Complex64::ZERO);
        self.search(independence)
    }

    /// A point and an s on or right of the imaginary axis at which its rows are dependent.
    pub fn unstable_mode(&self) -> Option<(Vec<f64>, Complex64)> {
        // A repeated eigenvalue is found only roughly, and at s = 0 those are common.
        if let Some(point) = self.dependent_at_origin() {
            return Some((point, Complex64::ZERO));
        }
        let point = self.search(|point| self.weakest(point).0)?;
        let (_, pole) = self.weakest(&point);
        Some((point, pole))
    }

    /// Whether its rows are dependent at this point and this s, which were found to a few digits less.
    pub fn is_dependent(&self, point: &[f64], s: Complex64) -> bool {
        self.independence(&self.program.run(point), s) <= DEPENDENT.sqrt()
    }

    /// A point where `measure` all but vanishes: the nominal one, if it will do.
    fn search(&self, measure: impl Fn(&[f64]) -> f64) -> Option<Vec<f64>> {
        let nominal = self.symbols.nominal();
        if measure(&nominal) <= DEPENDENT {
            return Some(nominal);
        }
        let (least, point) = box_points::least(self.symbols, measure);
        (0.0..=DEPENDENT).contains(&least).then_some(point)
    }

    /// The pole that is nearest to being both unstable and a loss of rank, after how near it is.
    fn weakest(&self, point: &[f64]) -> (f64, Complex64) {
        let (values, n) = (self.program.run(point), self.shape[0]);
        let mut a = Matrix::zeros(n, n);
        for ([i, j], value) in self.places.iter().zip(&values).filter(|([_, j], _)| *j < n) {
            a[(*i, *j)] = *value;
        }
        let [b, c, d] =
            [(n, 0), (0, n), (0, 0)].map(|(rows, columns)| Matrix::zeros(rows, columns));
        let poles = Linear { a, b, c, d }.poles().into_iter();
        poles
            .filter(|pole| pole.im >= 0.0 && pole.norm() > 0.0 && damping(*pole) < WELL_DAMPED)
            .map(|pole| (self.independence(&values, pole) + damping(pole).max(0.0), pole))
            .min_by(|x, y| x.0.total_cmp(&y.0))
            .unwrap_or((2.0, Complex64::ZERO))
    }

    /// About the least singular value at `s`, in the units that make the entries' sizes most alike.
    fn independence(&self, values: &[f64], s: Complex64) -> f64 {
        let [n, columns] = self.shape;
        let mut sizes: Vec<([usize; 2], f64)> = (0..values.len())
            .map(|k| (self.places[k], values[k].abs() + self.usual[k]))
            .chain((0..n).map(|i| ([i, i], s.norm())))
            .filter(|(_, size)| *size > 0.0)
            .collect();
        let mut scales = [vec![1.0; n], vec![1.0; columns]];
        // A sweep carries a change of units one link along a chain of states.
        for side in (0..=4 * n).map(|sweep| sweep % 2) {
            let mut sums = vec![0.0; scales[side].len()];
            sizes.iter().for_each(|(place, size)| sums[place[side]] += size);
            sizes.iter_mut().for_each(|(place, size)| *size /= sums[place[side]]);
            let used = scales[side].iter_mut().zip(sums).filter(|(_, sum)| *sum > 0.0);
            used.for_each(|(scale, sum)| *scale /= sum);
        }
        let mut rows = vec![vec![Complex64::ZERO; columns]; n];
        let entries = self.places.iter().zip(values).map(|(place, value)| (*place, value.into()));
        for ([i, j], entry) in entries.chain((0..n).map(|i| ([i, i], -s))) {
            rows[i][j] += entry * scales[0][i] * scales[1][j];
        }
        last_pivot(rows)
    }
}

/// What is left of the last row when the longest is taken out of the others, again and again.
fn last_pivot(mut rows: Vec<Vec<Complex64>>) -> f64 {
    let square = |row: &[Complex64]| row.iter().map(Complex64::norm_sqr).sum::<f64>();
    let mut least = 1.0;
    while let Some((index, longest)) =
        rows.iter().map(|row| square(row)).enumerate().max_by(|x, y| x.1.total_cmp(&y.1))
    {
        let taken = rows.swap_remove(index);
        least = longest.sqrt();
        for row in rows.iter_mut().filter(|_| longest > 0.0) {
            let along: Complex64 = row.iter().zip(&taken).map(|(x, y)| x * y.conj()).sum();
            row.iter_mut().zip(&taken).for_each(|(x, y)| *x -= along / longest * y);
        }
    }
    least
}
