//! The chip's recurrences for X, H and the controller, run in the host's own arithmetics.

use loopsmith_core::Shape;
use loopsmith_core::recurrence::{Factored, Ring};
use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::interval::Interval;
use malachite::Float;

/// Lets this crate make a [`Ring`] of another's type.
#[derive(Clone)]
pub(crate) struct Element<T>(pub T);

macro_rules! ring {
    ($($scalar:ty),*) => {$(
        impl Ring for Element<$scalar> {
            fn plus(&self, other: &Self) -> Self {
                Self(&self.0 + &other.0)
            }

            fn minus(&self, other: &Self) -> Self {
                Self(&self.0 - &other.0)
            }

            fn times(&self, other: &Self) -> Self {
                Self(&self.0 * &other.0)
            }

            fn negated(&self) -> Self {
                Self(-&self.0)
            }
        }
    )*};
}

ring!(Interval<Float>, RationalFunction);

/// A shaped plant with its spectral factor.
pub(crate) struct Recurrences<T> {
    /// a, b, c and F = b − a, each below the power n.
    lists: [Vec<Element<T>>; 4],
    zero: Element<T>,
}

impl<T: Clone> Recurrences<T>
where
    Element<T>: Ring,
{
    /// From a, b, c and F of order `n`, by rising power.
    pub fn new(n: usize, lists: [&[T]; 4], zero: T) -> Self {
        Self { lists: lists.map(|list| wrapped(&list[..n])), zero: Element(zero) }
    }

    /// The lower triangles of X and H.
    pub fn pencil(&self) -> [Vec<Vec<T>>; 2] {
        let (mut x, mut h) = (self.zeros(), self.zeros());
        self.factored().pencil(&mut x, &mut h);
        for (i, row) in h.iter_mut().enumerate() {
            row[i % 2..=i].iter_mut().step_by(2).for_each(|half| *half = half.plus(half));
        }
        let lower = |(i, row): (usize, Vec<Element<T>>)| {
            row.into_iter().take(i + 1).map(|entry| entry.0).collect()
        };
        [x, h].map(|matrix| matrix.into_iter().enumerate().map(lower).collect())
    }

    /// The numerator and the denominator of K∞ below the power n, for the observer's `gain`.
    pub fn controller(&self, gain: &[T]) -> [Vec<T>; 2] {
        let (plant, mut w) = (self.factored(), self.zeros());
        let (mut num, mut den) = (w[0].clone(), w[0].clone());
        plant.resolvent(&wrapped(gain), &mut w);
        plant.controller(&mut w, &mut num, &mut den);
        [num, den].map(|list| list.into_iter().map(|entry| entry.0).collect())
    }

    fn factored(&self) -> Factored<'_, Element<T>> {
        let [a, b, c, f] = &self.lists;
        Factored { shape: Shape::full(a.len()), a, b, c, f }
    }

    fn zeros(&self) -> Vec<Vec<Element<T>>> {
        let n = self.lists[0].len();
        vec![vec![self.zero.clone(); n]; n]
    }
}

fn wrapped<T: Clone>(list: &[T]) -> Vec<Element<T>> {
    list.iter().cloned().map(Element).collect()
}
