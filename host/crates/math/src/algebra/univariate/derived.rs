//! Algebraic numbers that take a new isolation: square roots, and simpler forms.

use std::sync::Arc;

use malachite::base::num::logic::traits::SignificantBits;
use malachite::base::polynomial::ComposePowerOfX;

use super::algebraic::RealAlgebraic;
use super::{isolate_real_roots, positive_roots_descending, sqrt_bounds};

/// Nobody reads a polynomial with more bits than this, so its other roots are left in it.
const SIMPLIFIED_BITS: u64 = 20_000;

impl RealAlgebraic {
    /// The square root, unless it is negative.
    pub fn sqrt(&self) -> Option<Self> {
        if self.lo <= 0u32 {
            return (self.lo == 0u32).then(|| self.clone());
        }
        let polynomial = (&*self.polynomial).compose_power_of_x(2);
        if self.is_exact() {
            let mut root = positive_roots_descending(&polynomial).next()?;
            root.to_rational();
            return Some(root);
        }
        let mut close = self.clone();
        for bits in (0..).map(|doublings| 4 << doublings) {
            close.refine(bits);
            let ends = [sqrt_bounds(&close.lo, bits).0, sqrt_bounds(&close.hi, bits).1];
            if self.lo < &ends[0] * &ends[0] && &ends[1] * &ends[1] < self.hi {
                return Some(Self::isolated(Arc::new(polynomial), ends, self.rising));
            }
        }
        None
    }

    /// The same number with a polynomial that is linear if it can be, and otherwise, if that is
    /// small enough to try, has no rational root.
    #[must_use]
    pub fn simplified(mut self) -> Self {
        let coefficients = self.polynomial.coefficients_asc().iter();
        let size: u64 = coefficients.map(SignificantBits::significant_bits).sum();
        if let Some(rational) = self.clone().to_rational() {
            self = rational.into();
        } else if size <= SIMPLIFIED_BITS {
            for mut root in isolate_real_roots(&self.polynomial) {
                if root.to_rational().is_some() {
                    self.is_root_of(&root.polynomial);
                }
            }
        }
        self
    }
}
