//! The scales at which a program has features.
//!
//! One frame shows floating point a few orders of magnitude. A polynomial can vanish only where two
//! of its terms are largest together, so constraints and slopes change sign only near those scales:
//! the corners of Newton's polygon. All sizes here are logarithms to base 2.

use malachite::base::num::arithmetic::traits::Abs;

use super::Program;
use super::frame::Frame;
use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::dense;

/// Scales that differ by less than this share a frame.
const ALIKE: f64 = 3.5;
/// The most frames times the number of variables, and the limits on the frames that this gives.
const WORK: usize = 96;
const FRAMES: [usize; 2] = [6, 32];

/// The terms of a polynomial, each with the size of its coefficient.
pub(super) struct Sizes(Vec<(f64, Monomial)>);

impl Sizes {
    pub fn of(polynomial: &Polynomial) -> Self {
        let terms = polynomial.terms().map(|(monomial, value)| {
            (value.abs().approx_log() / std::f64::consts::LN_2, monomial.clone())
        });
        Self(terms.collect())
    }

    /// Each term, with its size where the variables have the sizes `at`.
    fn at<'a>(&'a self, at: &'a [f64]) -> impl Iterator<Item = (f64, &'a Monomial)> {
        self.0.iter().map(|(size, monomial)| {
            (size + monomial.powers().map(|(i, k)| at[i] * f64::from(k)).sum::<f64>(), monomial)
        })
    }

    /// The size and the degree of each term in variable `i` alone, at the size `scale`.
    fn powers_of(&self, i: usize, scale: f64) -> impl Iterator<Item = (f64, f64)> {
        let own = self
            .0
            .iter()
            .filter(move |(_, it)| !it.is_one() && it.exponent(i) as usize == it.degree());
        own.map(move |(size, it)| (size + scale * it.degree() as f64, it.degree() as f64))
    }

    /// How much each variable alone changes the polynomial within `scale`; −∞ if not at all.
    pub fn reliefs(&self, scale: &[f64]) -> Vec<f64> {
        let sizes = |i: usize| self.powers_of(i, scale[i].log2()).map(|(size, _)| size);
        (0..scale.len()).map(|i| sizes(i).fold(f64::NEG_INFINITY, f64::max)).collect()
    }

    /// The scale, shrunk until no variable changes the polynomial more than another.
    pub fn levelled(&self, scale: &[f64]) -> Vec<f64> {
        let reliefs = self.reliefs(scale).into_iter().filter(|it| it.is_finite());
        let level = reliefs.fold(f64::INFINITY, f64::min) + ALIKE;
        let shrunk = |(i, scale): (usize, &f64)| {
            let steps =
                self.powers_of(i, scale.log2()).map(|(size, degree)| (level - size) / degree);
            scale * steps.fold(0.0, f64::min).exp2()
        };
        scale.iter().enumerate().map(shrunk).collect()
    }

    /// The moves from `at`, of one variable or of all, after which two terms are largest together.
    fn corners(&self, at: &[f64], variable: Option<usize>) -> Vec<f64> {
        let mut heights = [f64::NEG_INFINITY; Program::MAX_DEGREE + 1];
        for (size, monomial) in self.at(at) {
            let slope = variable.map_or(monomial.degree(), |i| monomial.exponent(i) as usize);
            heights[slope] = heights[slope].max(size);
        }
        let present = |from: usize| (from..heights.len()).filter(|k| heights[*k].is_finite());
        let (mut corners, mut slope) = (Vec::new(), present(0).next().unwrap_or(0));
        loop {
            let meeting = |k: usize| ((heights[slope] - heights[k]) / (k - slope) as f64, k);
            let first = present(slope + 1).map(meeting).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((corner, next)) = first else { return corners };
            corners.push(corner);
            slope = next;
        }
    }
}

/// The scales about the origin, unlike `known`, at which a constraint or a slope may vanish.
pub(super) fn feature_scales(program: &Program, known: &[f64]) -> Vec<Vec<f64>> {
    let n = program.variables;
    let most = (WORK / n.max(1)).clamp(FRAMES[0], FRAMES[1]);
    let constraints: Vec<Sizes> = program.polynomials().skip(1).map(Sizes::of).collect();
    let slopes: Vec<Sizes> = (0..n).map(|i| Sizes::of(&program.objective.derivative(i))).collect();
    let corners = |at: &[f64], variable: Option<usize>| -> Vec<f64> {
        let slopes = variable.map_or(&slopes[..], |i| &slopes[i..=i]);
        slopes.iter().chain(&constraints).flat_map(|it| it.corners(at, variable)).collect()
    };
    let moved = |at: &[f64], variable: Option<usize>, by: f64| -> Vec<f64> {
        let sizes =
            (0..n).map(|i| at[i] + if variable.is_none_or(|it| it == i) { by } else { 0.0 });
        sizes.map(|size| size.clamp(-Frame::WIDEST_EXPONENT, Frame::WIDEST_EXPONENT)).collect()
    };
    // Moves each variable but one to its nearest corner.
    let settled = |mut at: Vec<f64>, fixed: Option<usize>| {
        for i in (0..n).filter(|i| Some(*i) != fixed) {
            let nearest =
                corners(&at, Some(i)).into_iter().min_by(|a, b| a.abs().total_cmp(&b.abs()));
            at = moved(&at, Some(i), nearest.unwrap_or(0.0));
        }
        at
    };
    let mut all: Vec<Vec<f64>> = vec![known.iter().map(|scale| scale.log2()).collect()];
    let add = |all: &mut Vec<Vec<f64>>, new: Vec<f64>| {
        let unlike = |old: &Vec<f64>| {
            dense::largest(&old.iter().zip(&new).map(|(a, b)| a - b).collect::<Vec<_>>()) > ALIKE
        };
        if all.len() <= most && all.iter().all(unlike) {
            all.push(new);
        }
    };
    for start in [all[0].clone(), vec![0.0; n]] {
        add(&mut all, settled(start, None));
    }
    let mut next = 0;
    while next < all.len() && all.len() <= most {
        let from = all[next].clone();
        for variable in [None].into_iter().chain((0..n).map(Some)) {
            for by in corners(&from, variable).into_iter().filter(|by| by.abs() > ALIKE) {
                add(&mut all, settled(moved(&from, variable, by), variable));
            }
        }
        next += 1;
    }
    all[1..].iter().map(|sizes| sizes.iter().map(|size| size.exp2()).collect()).collect()
}
