//! Gathers feasible points from every scale of a program, and chooses the frames to bound it in.
//!
//! A relaxation is blind to what lies many orders of magnitude outside or inside its frame. So each
//! scale at which the program has features is searched too, and what is found there overrules it.

use malachite::Rational;

use super::Program;
use super::extraction::{Atoms, extract};
use super::frame::{Frame, float};
use super::pool::Explorer;
use super::quotient::Monomials;
use super::refine::Found;
use super::relaxation::{Relaxed, relax};
use super::scales::{Sizes, feature_scales};
use crate::algebra::polynomial::Monomial;
use crate::dense;
use crate::error::InputError;
use crate::progress::Progress;
use crate::sdp::Options;

/// The sizes of the random starts of local searches, in units of a frame, and the starts of each.
pub(super) const RADII: [f64; 6] = [1.0, 2.0, 0.3, 5.0, 30.0, 1000.0];
const STARTS: usize = 6;
/// The most points that are polished from moments that fail the rank test.
const MOST_HINTS: usize = 12;
/// The moments of all the relaxations of one order that only look for points.
const SCOUTING_MOMENTS: usize = 2500;
/// Their tolerance, and the iterations of each.
const SCOUTING_TOLERANCE: f64 = 1e-8;
const SCOUTING_ITERATIONS: usize = 50;
/// A scale within this factor of a coordinate suits it.
const SUITS: f64 = 32.0;

/// What is known of a program's feasible points.
pub(super) struct Survey<'a> {
    pub program: &'a Program,
    /// The frame about the origin that suits the best points, and the size of the objective in it.
    pub home: Frame,
    pub unit: Rational,
    pub pool: Vec<Found>,
    /// Where searches ended that found no feasible point.
    pub strays: Vec<Vec<f64>>,
    balanced: Frame,
    /// The frames in which the program has features, unless one is enough.
    features: Vec<Frame>,
    /// For each variable, the largest size that a relaxation in one of those frames gave it.
    pub extent: Vec<f64>,
    /// The points about which finer scales have been searched.
    magnified: Vec<Vec<f64>>,
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Program) -> Self {
        let balanced = Frame::balanced(program);
        let scales = feature_scales(program, &balanced.scale);
        let mut features: Vec<Frame> =
            scales.iter().map(|scale| Frame::new(&balanced.centre, scale)).collect();
        if !features.is_empty() {
            features.insert(0, balanced.clone());
        }
        Self {
            program,
            unit: balanced.clone().apply(program).unit,
            home: balanced.clone(),
            pool: Vec::new(),
            strays: Vec::new(),
            balanced,
            features,
            extent: vec![0.0; program.variables],
            magnified: Vec::new(),
        }
    }

    pub fn explorer(&self, frame: Frame) -> Explorer<'a> {
        Explorer::new(self.program, frame, Some(&self.unit))
    }

    pub fn explore(&mut self, frame: Frame, radii: &[f64], progress: &dyn Progress) {
        let explorer = self.explorer(frame);
        let mut random = fastrand::Rng::with_seed(self.pool.len() as u64);
        for radius in radii.iter().flat_map(|radius| [radius; STARTS]) {
            let start = (0..self.program.variables).map(|_| radius * (2.0 * random.f64() - 1.0));
            match explorer.descend(start.collect()) {
                Ok(found) => self.pool.push(found),
                Err(stray) => self.strays.push(stray),
            }
            progress.advance(1);
        }
    }

    pub fn best(&self) -> Option<&Found> {
        self.pool.iter().min_by(|a, b| a.value.cmp(&b.value))
    }

    /// How far a frame reaches from the origin, in the scales of the coefficients or of the best points.
    pub fn reach_of(&self, frame: &Frame) -> f64 {
        frame.reach_in(&self.balanced).max(frame.reach_in(&self.home))
    }

    /// Local searches at each scale.
    pub fn explore_features(&mut self, progress: &dyn Progress) {
        for frame in self.features.clone().into_iter().skip(1) {
            self.explore(frame, &RADII[1..2], progress);
        }
        self.move_home();
    }

    /// Looks for points with the relaxation of this order at each scale, as far as that is cheap.
    pub fn scout(
        &mut self,
        monomials: &Monomials,
        order: usize,
        progress: &dyn Progress,
    ) -> Result<(), InputError> {
        /// A second moment below this may be the solver's error.
        const OCCUPIED: f64 = 1e-3;
        let options = Options {
            tolerance: SCOUTING_TOLERANCE,
            max_iterations: Some(SCOUTING_ITERATIONS),
            good_enough: f64::INFINITY,
            ..Options::default()
        };
        self.extent.fill(0.0);
        for frame in self.features.clone().into_iter().take(SCOUTING_MOMENTS / monomials.list.len())
        {
            let explorer = self.explorer(frame);
            let program = explorer.framed.without_far_bounds();
            let relaxed = relax(&program, monomials, order, &options, progress)?;
            let Relaxed::Solved { moments, bound } = relaxed else { continue };
            for (i, extent) in self.extent.iter_mut().enumerate() {
                let square = moments[monomials.product(&Monomial::power(i, 2), &Monomial::one())];
                if square > OCCUPIED && bound.is_some() {
                    *extent = extent.max(explorer.framed.frame.scale[i] * square.sqrt().min(1.0));
                }
            }
            self.polish(&explorer, extract(monomials, &moments, program.variables, order));
        }
        self.move_home();
        self.magnify(progress);
        Ok(())
    }

    /// Searches the finer scales about the best points, where wells may lie too close to tell apart.
    fn magnify(&mut self, progress: &dyn Progress) {
        /// The most points that are looked at, and the most scales about each.
        const MOST: usize = 6;
        /// Below this share of a coordinate, a scale is that of its rounding.
        const ROUNDING: f64 = 1e-12;
        let explorer = self.explorer(self.home.clone());
        let Some(best) = self.best_settled() else { return };
        for Found { x, .. } in explorer.minimizers(&self.pool, best) {
            let seen = |old: &Vec<f64>| {
                old.iter().zip(&x).all(|(a, b)| (a - b).abs() <= ROUNDING * a.abs())
            };
            if self.magnified.len() == MOST || self.magnified.iter().any(seen) {
                continue;
            }
            let shifted = Frame::centred(&x, &vec![1.0; x.len()]).apply(self.program).program;
            let is_fine = |scale: &Vec<f64>| {
                scale.iter().zip(&x).all(|(scale, x)| *scale > ROUNDING * x.abs())
                    && scale.iter().zip(&x).any(|(scale, x)| scale * SUITS < x.abs())
            };
            for scale in
                feature_scales(&shifted, &self.home.scale).into_iter().filter(is_fine).take(MOST)
            {
                self.explore(Frame::centred(&x, &scale), &RADII[3..4], progress);
            }
            self.magnified.push(x);
        }
    }

    fn best_settled(&self) -> Option<&Found> {
        self.pool.iter().filter(|found| found.settled).min_by(|a, b| a.value.cmp(&b.value))
    }

    /// Keeps the balanced frame if it suits a best point. One tiny coefficient or one wide bound
    /// can draw it far from them all.
    fn move_home(&mut self) {
        /// Values within this share, or within its square, are equal here.
        const EQUAL: f64 = 1e-10;
        let Some(best) = self.best_settled() else { return };
        let allowed = EQUAL * float(&best.value).abs().max(EQUAL);
        let suited = |found: &Found| -> Vec<f64> {
            let scale = |(x, &balanced): (&f64, &f64)| match x.abs() {
                size if size > SUITS * balanced => size,
                size if size.max(1.0) * SUITS < balanced => size.max(1.0),
                _ => balanced,
            };
            found.x.iter().zip(&self.balanced.scale).map(scale).collect()
        };
        let change = |scale: &Vec<f64>| -> f64 {
            scale.iter().zip(&self.balanced.scale).map(|(a, b)| (a / b).log2().abs()).sum()
        };
        let ties = self
            .pool
            .iter()
            .filter(|it| it.settled && float(&(&it.value - &best.value)) <= allowed);
        let Some(scale) = ties.map(suited).min_by(|a, b| change(a).total_cmp(&change(b))) else {
            return;
        };
        self.home = Frame::new(&self.balanced.centre, &scale);
        self.unit = self.home.clone().apply(self.program).unit;
    }

    /// The objective's terms about a point.
    fn terms_about(&self, x: &[f64]) -> Sizes {
        let program = Program::new(x.len(), self.program.objective.clone());
        let framed = Frame::centred(x, &vec![1.0; x.len()]).apply(&program);
        Sizes::of(&framed.program.objective.scale(&framed.unit))
    }

    /// The frames to try: around the local minimisers, and then closer around the best of them.
    pub fn frames(&self) -> Vec<Frame> {
        /// Points this many times further out than the nearest minimiser only repeat a continuum.
        const OUTLYING: f64 = 8.0;
        let settled = || self.pool.iter().filter(|found| found.settled);
        let Some(best) = self.best_settled() else {
            return vec![self.home.clone()];
        };
        let explorer = self.explorer(self.home.clone());
        let radius = |found: &Found| dense::largest(&self.home.to_frame(&found.x));
        let ties: Vec<&Found> = settled().filter(|found| explorer.ties(found, best)).collect();
        let nearest = ties.iter().map(|found| radius(found)).fold(f64::INFINITY, f64::min);
        let inside = |found: &&'_ Found| radius(found) <= OUTLYING * nearest.max(1.0);
        let all: Vec<&[f64]> = settled().filter(inside).map(|found| &found.x[..]).collect();
        let ties: Vec<&[f64]> = ties.into_iter().filter(inside).map(|found| &found.x[..]).collect();
        let (scale, ones) = (&self.home.scale, vec![1.0; self.program.variables]);
        let close: Vec<f64> = scale.iter().map(|scale| 0.25 * scale.min(1.0)).collect();
        let mut frames = Vec::new();
        let levelled = self.terms_about(&best.x).levelled(scale);
        for frame in [
            Frame::around(&all, scale),
            Frame::around(&ties, &ones),
            Frame::around(&ties, &close),
            self.home.clone(),
            Frame::around(&ties, &levelled),
            Frame::around(&ties, &levelled.iter().map(|scale| scale / SUITS).collect::<Vec<_>>()),
        ] {
            if !frames.contains(&frame) {
                frames.push(frame);
            }
        }
        frames
    }

    /// Polishes the points, and returns the sets that passed the rank test and stayed in place.
    pub fn polish(&mut self, explorer: &Explorer, mut sets: Vec<Atoms>) -> Vec<Vec<Found>> {
        /// A point that moves further than this in polishing was not a minimiser.
        const DRIFT: f64 = 0.1;
        let (mut passed, mut hints) = (Vec::new(), 0);
        sets.reverse();
        for Atoms { mut points, flat } in sets {
            if !flat {
                points.truncate(MOST_HINTS - hints);
                hints += points.len();
            }
            let (count, mut stayed) = (points.len(), Vec::new());
            for z in points {
                if let Ok(found) = explorer.descend(z.clone()) {
                    let end = explorer.framed.frame.to_frame(&found.x);
                    if z.iter().zip(end).all(|(from, to)| (from - to).abs() <= DRIFT) {
                        stayed.push(found.clone());
                    }
                    self.pool.push(found);
                }
            }
            if flat && stayed.len() == count {
                passed.push(stayed);
            }
        }
        passed
    }
}
