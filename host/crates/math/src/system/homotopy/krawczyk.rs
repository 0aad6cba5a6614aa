//! Krawczyk's test, for square systems with real coefficients.
//!
//! For a box X around x and any matrix Y, K = x − Y·f(x) + (I − Y·f′(X))(X − x) holds every root in
//! X. If K lies in the interior of X, then X holds exactly one root, and that is simple.

use crate::interval::{ComplexInterval, Endpoint, Interval};

/// How often the box is widened to four times what the last test gave.
const INFLATIONS: usize = 4;

/// A box in ℂⁿ.
pub type Point<T> = Vec<ComplexInterval<T>>;

/// Enclosures of a system's values and of its Jacobian, by rows.
pub struct Linearised<T: Endpoint> {
    /// The value of each equation.
    pub values: Point<T>,
    /// The gradient of each equation.
    pub jacobian: Vec<Point<T>>,
}

/// A system, as a function on boxes.
pub type OnBoxes<'a, T> = &'a dyn Fn(&[ComplexInterval<T>]) -> Linearised<T>;

/// A box around a simple root near `guess`. If the root is real, the imaginary parts are exactly
/// zero; if not, one of them excludes zero.
pub fn prove<T: Endpoint>(
    system: OnBoxes<'_, T>,
    guess: &[ComplexInterval<T>],
) -> Option<Point<T>> {
    let root = unique_root(system, guess)?;
    if !root.iter().all(|z| z.im.contains_zero()) {
        return Some(root);
    }
    // The only root in a box that is its own mirror image is its own conjugate.
    let real = |point: &[ComplexInterval<T>]| -> Point<T> {
        point.iter().map(|z| z.re.clone().into()).collect()
    };
    if guess.iter().all(|z| z.im.is_zero()) {
        return Some(real(&root));
    }
    unique_root(system, &real(&root)).map(|root| real(&root))
}

/// The part of a box that can hold a root. Repeated, it closes in quadratically on a proved one.
pub fn contract<T: Endpoint>(system: OnBoxes<'_, T>, region: &[ComplexInterval<T>]) -> Point<T> {
    let linear = Preconditioned::new(system, region);
    let offsets: Point<T> = region.iter().zip(&linear.centre).map(|(z, x)| z - x).collect();
    let moves = linear.moves(system, region, &offsets);
    let images = linear.centre.iter().zip(moves).map(|(x, step)| x + step);
    region.iter().zip(images).map(|(z, image)| z.intersect(&image).unwrap_or(z.clone())).collect()
}

/// One step of Newton's method.
pub fn newton<T: Endpoint>(system: OnBoxes<'_, T>, guess: &[ComplexInterval<T>]) -> Point<T> {
    let linear = Preconditioned::new(system, guess);
    linear.centre.iter().zip(&linear.step).map(|(x, step)| (x + step).centre()).collect()
}

fn unique_root<T: Endpoint>(
    system: OnBoxes<'_, T>,
    guess: &[ComplexInterval<T>],
) -> Option<Point<T>> {
    let linear = Preconditioned::new(system, guess);
    let mut moves = linear.step.clone();
    for _ in 0..INFLATIONS {
        let offset = |step: &ComplexInterval<T>| {
            let reach = step.re.abs().max(&step.im.abs()).scale(4.0);
            // A step may be exactly zero, and the box needs an interior.
            let tiny = Interval::from_f64(f64::MIN_POSITIVE.sqrt(), reach.bits());
            let side = (reach + tiny).hull(&Interval::zero());
            ComplexInterval::new(side.hull(&-&side), side.hull(&-&side))
        };
        let offsets: Point<T> = moves.iter().map(offset).collect();
        let region: Point<T> = linear.centre.iter().zip(&offsets).map(|(x, o)| x + o).collect();
        if !region.iter().all(|z| z.re.is_bounded() && z.im.is_bounded()) {
            return None;
        }
        moves = linear.moves(system, &region, &offsets);
        if offsets.iter().zip(&moves).all(|(offset, step)| offset.encloses_strictly(step)) {
            return Some(linear.centre.iter().zip(moves).map(|(x, step)| x + step).collect());
        }
    }
    None
}

/// A point x, an approximate inverse Y of the Jacobian there, and −Y·f(x).
struct Preconditioned<T: Endpoint> {
    centre: Point<T>,
    inverse: Vec<Point<T>>,
    step: Point<T>,
}

impl<T: Endpoint> Preconditioned<T> {
    fn new(system: OnBoxes<'_, T>, around: &[ComplexInterval<T>]) -> Self {
        let centre: Point<T> = around.iter().map(ComplexInterval::centre).collect();
        let Linearised { values, jacobian } = system(&centre);
        let inverse = invert(jacobian);
        let step = inverse.iter().map(|row| -dot(row, &values)).collect();
        Self { centre, inverse, step }
    }

    /// K − x, for X = x + `offsets`, which `region` holds.
    fn moves(
        &self,
        system: OnBoxes<'_, T>,
        region: &[ComplexInterval<T>],
        offsets: &[ComplexInterval<T>],
    ) -> Point<T> {
        let jacobian = system(region).jacobian;
        let row = |(i, y): (usize, &Point<T>)| {
            let residual = |j: usize| {
                let product = dot(y, jacobian.iter().map(|row| &row[j]));
                if i == j { ComplexInterval::one() - product } else { -product }
            };
            &self.step[i] + dot(&(0..offsets.len()).map(residual).collect::<Point<T>>(), offsets)
        };
        self.inverse.iter().enumerate().map(row).collect()
    }
}

fn dot<'a, T: Endpoint>(
    a: &[ComplexInterval<T>],
    b: impl IntoIterator<Item = &'a ComplexInterval<T>>,
) -> ComplexInterval<T> {
    a.iter().zip(b).fold(ComplexInterval::zero(), |sum, (x, y)| sum + x * y)
}

/// An approximate inverse, as points, by Gauss–Jordan elimination in place.
fn invert<T: Endpoint>(mut rows: Vec<Point<T>>) -> Vec<Point<T>> {
    let size = |z: &ComplexInterval<T>| z.re.to_f64().hi().abs() + z.im.to_f64().hi().abs();
    let mut scales: Vec<f64> = rows.iter().map(|row| row.iter().map(size).sum()).collect();
    let mut swaps = Vec::new();
    for k in 0..rows.len() {
        let best = (k..rows.len()).max_by_key(|&i| (size(&rows[i][k]) / scales[i]).to_bits());
        let best = best.unwrap_or(k);
        rows.swap(k, best);
        scales.swap(k, best);
        swaps.push(best);
        let mut pivot = std::mem::take(&mut rows[k]);
        let inverse = std::mem::replace(&mut pivot[k], ComplexInterval::one()).centre().recip();
        pivot.iter_mut().for_each(|entry| *entry = (&*entry * &inverse).centre());
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let factor = std::mem::replace(&mut row[k], ComplexInterval::zero());
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(entry, p)| *entry = (&*entry - &factor * p).centre());
        }
        rows[k] = pivot;
    }
    for (k, &other) in swaps.iter().enumerate().rev() {
        rows.iter_mut().for_each(|row| row.swap(k, other));
    }
    rows
}
