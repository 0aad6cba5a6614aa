//! Homotopy continuation: paths in floating point, and a proof for each end.

mod krawczyk;
mod program;
mod root;
mod tracker;

use std::f64::consts::TAU;
use std::fmt;

pub use krawczyk::Linearised;
use malachite::Rational;
use malachite::base::num::arithmetic::traits::PowerOf2;
use num_complex::Complex64;
use program::{Program, largest_exponent};
use rayon::prelude::*;
pub use root::{Equations, Root};
use tracker::{NEAR_END, Tracker};

use super::boxes::ComplexEnclosure;
use super::{Stopped, System, boxes, limits};
use crate::algebra::polynomial::Polynomial;
use crate::interval::Enclosure;
use crate::progress::Progress;

/// The error of a prediction: for all paths, and then for those that failed or ended together.
const TOLERANCES: [f64; 3] = [1e-3, 1e-5, 1e-7];
/// The arguments of γ, in radians. All but finitely many keep the paths apart.
const ANGLES: [f64; 3] = [1.174, -2.031, 0.683];
/// With fewer than this share of its roots found, a system has fewer than Bézout's bound.
const NEARLY_ALL: f64 = 0.9;

/// Distinct simple roots of a square system, each proved by Krawczyk's test.
pub struct TrackedRoots {
    program: Program,
    roots: Vec<Root>,
    paths: u64,
}

impl System {
    /// Follows a path from each root of xᵢᵈ = 1, with d the degree of equation i, on all cores.
    ///
    /// Multiple roots, and roots too close for double precision, are missed.
    ///
    /// # Errors
    /// If the system is not square, has more paths than [`limits::PATHS`], or is cancelled.
    pub fn track(&self, progress: &dyn Progress) -> Result<TrackedRoots, Stopped> {
        let degrees: Vec<u64> = self.equations.iter().map(|e| e.total_degree() as u64).collect();
        let start = self.equations.iter().enumerate().map(|(i, equation)| {
            let binomial = Polynomial::variable(i).pow(degrees[i] as u32) - Polynomial::one();
            binomial.scale(&Rational::power_of_2(largest_exponent(equation)))
        });
        let root = |mut path: u64| {
            let coordinate = |&degree: &u64| {
                let turn = (path % degree) as f64 / degree as f64;
                path /= degree;
                Complex64::cis(TAU * turn)
            };
            degrees.iter().map(coordinate).collect()
        };
        self.track_from(&start.collect::<Vec<_>>(), &root, progress)
    }

    /// Follows the paths from a system of the same degrees, whose roots `start_root` numbers.
    #[doc(hidden)]
    pub fn track_from(
        &self,
        start: &[Polynomial],
        start_root: &(dyn Fn(u64) -> Vec<Complex64> + Sync),
        progress: &dyn Progress,
    ) -> Result<TrackedRoots, Stopped> {
        let paths = self.bezout_bound().ok_or(Stopped::NotSquare)?;
        limits::check(paths, limits::PATHS, "the number of paths")?;
        let program = Program::new(&self.equations, start);
        let mut roots = Vec::new();
        for angle in ANGLES {
            roots.extend(ends(&program, Complex64::cis(angle), paths, start_root, progress)?);
            roots = Root::distinct(roots);
            let found = roots.len() as u64;
            if found == paths || !is_nearly_all(found, paths) {
                break;
            }
        }
        Ok(TrackedRoots { program, roots, paths })
    }
}

fn is_nearly_all(found: u64, paths: u64) -> bool {
    found >= (NEARLY_ALL * paths as f64) as u64
}

/// What is known of one path.
#[derive(Clone)]
struct Path {
    root: Option<Root>,
    /// The t that it reached.
    reached: f64,
    doubtful: bool,
}

/// The proved ends of the paths for one γ, which may repeat.
fn ends(
    program: &Program,
    gamma: Complex64,
    paths: u64,
    start_root: &(dyn Fn(u64) -> Vec<Complex64> + Sync),
    progress: &dyn Progress,
) -> Result<Vec<Root>, Stopped> {
    let tracker = Tracker::new(program, gamma);
    let quick = program.on_boxes::<f64>(0);
    let mut all = vec![Path { root: None, reached: 1.0, doubtful: true }; paths as usize];
    for tolerance in TOLERANCES {
        let open: Vec<_> = all.iter_mut().zip(0..).filter(|(path, _)| path.doubtful).collect();
        if open.is_empty() {
            break;
        }
        progress.stage("paths", Some(open.len() as u64));
        let follow = |tracker: &mut Tracker, (path, number): (&mut Path, u64)| {
            Stopped::poll(progress)?;
            let mut x = start_root(number);
            path.reached = tracker.follow(&mut x, tolerance);
            if path.reached == 0.0 {
                path.root = Root::prove(program, &quick, &x).or(path.root.take());
            }
            progress.advance(1);
            Ok(())
        };
        open.into_par_iter().with_max_len(64).try_for_each_with(tracker.clone(), follow)?;
        let proved = all.iter().enumerate().filter_map(|(i, path)| Some((i, path.root.as_ref()?)));
        let (numbers, roots): (Vec<usize>, Vec<&Root>) = proved.unzip();
        let coinciding = Root::coinciding(&roots);
        // Where many paths fail at the end, they lead to infinity and more care will not help.
        let hopeful = is_nearly_all(numbers.len() as u64, paths);
        for path in &mut all {
            path.doubtful = path.root.is_none() && (hopeful || path.reached > NEAR_END);
        }
        for index in coinciding.into_iter().flat_map(<[usize; 2]>::from) {
            all[numbers[index]].doubtful = true;
        }
    }
    Ok(all.into_iter().filter_map(|path| path.root).collect())
}

impl TrackedRoots {
    /// The number of roots found.
    pub fn complex_count(&self) -> usize {
        self.roots.len()
    }

    /// Bézout's bound, which is the number of paths.
    pub fn paths(&self) -> u64 {
        self.paths
    }

    /// Whether the count reaches Bézout's bound, which proves that there is no other solution.
    pub fn is_complete(&self) -> bool {
        self.roots.len() as u64 == self.paths
    }

    /// The real roots in rising order, to `digits` digits and in boxes that do not overlap.
    ///
    /// A coordinate that cannot be told from zero gets a far narrower enclosure that holds zero.
    ///
    /// # Errors
    /// If it is cancelled, or `digits` is past [`limits::DIGITS`].
    pub fn real_solutions(
        &self,
        digits: u32,
        progress: &dyn Progress,
    ) -> Result<Vec<Vec<Enclosure>>, Stopped> {
        let real = self.roots.iter().filter(|root| root.is_real()).collect();
        Root::enclose(real, &self.program, digits, progress).map(boxes::real_parts)
    }

    /// The roots that are not real, as [`Self::real_solutions`] gives those that are.
    ///
    /// # Errors
    /// As [`Self::real_solutions`].
    pub fn non_real_solutions(
        &self,
        digits: u32,
        progress: &dyn Progress,
    ) -> Result<Vec<Vec<ComplexEnclosure>>, Stopped> {
        let others = self.roots.iter().filter(|root| !root.is_real()).collect();
        Root::enclose(others, &self.program, digits, progress)
    }
}

impl fmt::Debug for TrackedRoots {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "TrackedRoots({} of {})", self.roots.len(), self.paths)
    }
}
