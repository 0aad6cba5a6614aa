//! Proved roots: making one from a guess, narrowing it, and telling roots apart.

use malachite::Float;
use num_complex::Complex64;

use super::krawczyk;
use super::krawczyk::{Linearised, OnBoxes, Point};
use crate::interval::{ComplexInterval, Endpoint, bits_for_digits};
use crate::progress::Progress;
use crate::system::boxes::{ComplexEnclosure, Precise};
use crate::system::{Stopped, boxes};

/// Precisions for a root that double precision cannot prove.
const HIGHER_BITS: [u64; 2] = [128, 256];
/// Newton steps at each of those. From one good digit, six reach the precision.
const NEWTON_STEPS: usize = 6;
/// Doublings of the precision after which a coordinate whose interval still holds zero is left so.
const DOUBLINGS_AT_ZERO: u32 = 2;
/// Doublings of the precision after which a root that does not narrow is given up.
const MOST_DOUBLINGS: u32 = 12;

/// A square system with real coefficients.
pub trait Equations: Sync {
    /// The system as a function on boxes, at a precision.
    fn on_boxes<T: Endpoint>(
        &self,
        bits: u64,
    ) -> impl Fn(&[ComplexInterval<T>]) -> Linearised<T> + Sync;
}

/// A box that is proved to hold a simple root.
#[derive(Clone, Debug)]
pub struct Root {
    bounds: Point<f64>,
    /// A narrower box, if the proof needed one.
    precise: Option<Vec<Precise>>,
}

impl Root {
    /// Proves a root near `guess`. `quick` is `equations` in double precision.
    pub fn prove(
        equations: &impl Equations,
        quick: OnBoxes<'_, f64>,
        guess: &[Complex64],
    ) -> Option<Self> {
        let guess: Point<f64> = guess.iter().map(|z| ComplexInterval::point(z.re, z.im)).collect();
        if let Some(bounds) = krawczyk::prove(quick, &guess) {
            return Some(Self { bounds, precise: None });
        }
        let mut guess: Vec<Precise> = converted(&guess, HIGHER_BITS[0]);
        HIGHER_BITS.into_iter().find_map(|bits| {
            let system = equations.on_boxes::<Float>(bits);
            guess = (0..NEWTON_STEPS)
                .fold(converted(&guess, bits), |x, _| krawczyk::newton(&system, &x));
            let precise = krawczyk::prove(&system, &guess)?;
            Some(Self { bounds: converted(&precise, 0), precise: Some(precise) })
        })
    }

    /// Whether it is proved to be real.
    pub fn is_real(&self) -> bool {
        self.bounds.iter().all(|z| z.im.is_zero())
    }

    fn region(&self, bits: u64) -> Vec<Precise> {
        self.precise.as_ref().map_or_else(|| converted(&self.bounds, bits), |p| converted(p, bits))
    }

    /// The pairs of roots that are not proved to differ.
    pub fn coinciding(roots: &[&Self]) -> Vec<(usize, usize)> {
        let sides = roots.iter().map(|root| root.bounds.iter().flat_map(|z| [z.re, z.im]));
        let mut pairs = boxes::close_pairs(sides);
        pairs.retain(|&(i, j)| {
            let [a, b] = [i, j].map(|index| roots[index].region(HIGHER_BITS[1]));
            a.iter().zip(&b).all(|(a, b)| a.intersect(b).is_some())
        });
        pairs
    }

    /// Those of `roots` that are proved to differ from all before them.
    pub fn distinct(mut roots: Vec<Self>) -> Vec<Self> {
        let mut repeated = vec![false; roots.len()];
        for (_, later) in Self::coinciding(&roots.iter().collect::<Vec<_>>()) {
            repeated[later] = true;
        }
        let mut repeated = repeated.into_iter();
        roots.retain(|_| repeated.next() == Some(false));
        roots
    }

    /// Encloses distinct roots to `digits` digits, in rising order.
    pub fn enclose(
        roots: Vec<&Self>,
        equations: &impl Equations,
        digits: u32,
        progress: &dyn Progress,
    ) -> Result<Vec<Vec<ComplexEnclosure>>, Stopped> {
        boxes::enclose(roots, digits, progress, |root, digits| {
            let tolerance = boxes::tolerance(digits);
            let least = bits_for_digits(digits).max(HIGHER_BITS[0]);
            let mut region = root.region(HIGHER_BITS[1]);
            for doublings in 0..MOST_DOUBLINGS {
                let bits = least << doublings;
                let system = equations.on_boxes::<Float>(bits);
                if root.precise.is_none() || bits >= HIGHER_BITS[1] {
                    region = converted(&region, bits);
                }
                for _ in 0..(bits / 8).ilog2() {
                    Stopped::poll(progress)?;
                    region = krawczyk::contract(&system, &region);
                    let at_zero = |z: &Precise| doublings > DOUBLINGS_AT_ZERO && z.contains_zero();
                    if region.iter().all(|z| boxes::is_narrow(z, &tolerance) || at_zero(z)) {
                        return Ok(region);
                    }
                }
            }
            Err(Stopped::TooLarge {
                what: "the precision in bits",
                limit: least << (MOST_DOUBLINGS - 1),
            })
        })
    }
}

fn converted<T: Endpoint, U: Endpoint>(point: &[ComplexInterval<T>], bits: u64) -> Point<U> {
    point.iter().map(|z| ComplexInterval::new(z.re.convert(bits), z.im.convert(bits))).collect()
}
