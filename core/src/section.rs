//! One transfer function: its Tustin coefficients in delta form, and its state.
//!
//! With δ = (z − 1)/h for the sample period h, Tustin's rule is s = δ/(1 + δh/2). Coefficients in δ
//! tend to those in s as sampling gets faster, where those in z would lose the poles to rounding.

use crate::Real;
use crate::plant::{in_use, monic};

/// `(lead·xⁿ + Σ numᵢxⁱ) / (xⁿ + Σ denᵢxⁱ)`, where x is s or δ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transfer<T, const N: usize> {
    /// The numerator below xⁿ, by rising power.
    pub num: [T; N],
    /// The numerator's coefficient of xⁿ.
    pub lead: T,
    /// The monic denominator below xⁿ, by rising power.
    pub den: [T; N],
}

impl<T: Real, const N: usize> Transfer<T, N> {
    /// The function 0.
    pub const ZERO: Self = Self { num: [T::ZERO; N], lead: T::ZERO, den: [T::ZERO; N] };

    /// From s to δ, at order `n`.
    #[inline(always)]
    pub(crate) fn tustin(&self, n: usize, period: T) -> Self {
        let (mut den, den_lead) = substitute(n, self.den, T::ONE, period);
        let (mut num, lead) = substitute(n, self.num, self.lead, period);
        let inverse = T::ONE / den_lead;
        unroll!(i, 0..in_use::<N>(n), {
            den[i] *= inverse;
            num[i] *= inverse;
        });
        Self { num, lead: lead * inverse, den }
    }

    /// What this denominator in δ must gain to have the poles of the monic `wanted` in s.
    #[inline(always)]
    pub(crate) fn pole_gains(&self, n: usize, wanted: [T; N], period: T) -> [T; N] {
        let mut gains = Self { den: wanted, ..Self::ZERO }.tustin(n, period).den;
        unroll!(i, 0..in_use::<N>(n), {
            gains[i] -= self.den[i];
        });
        gains
    }

    /// For K∞ = q/p in s and its observer's denominator d: what the states in δ gain from a step of
    /// the setpoint, so that `p v = q e + (k d − q) r`. With k = q(0)/d(0), that term dies away.
    #[inline(always)]
    pub(crate) fn setpoint_gains(&self, n: usize, observer: [T; N], period: T) -> [T; N] {
        let (n, mut gains) = (in_use::<N>(n), [T::ZERO; N]);
        if n == 0 {
            return gains;
        }
        let mut term = Self { num: [T::EMPTY; N], lead: self.num[0] / observer[0], den: self.den };
        unroll!(i, 1..n, {
            term.num[i] = term.lead * observer[i] - self.num[i];
        });
        let term = term.tustin(n, period);
        unroll!(i, 0..n, {
            gains[i] = term.numerator(n, i + 1);
        });
        gains
    }

    /// The monic polynomial of degree `n` whose roots are these `zeros`, and else at `−rest`.
    #[inline(always)]
    pub(crate) fn zeros_and_poles_at(&self, n: usize, zeros: usize, rest: T) -> [T; N] {
        let (n, mut p) = (in_use::<N>(n), [T::ZERO; N]);
        let inverse = T::ONE / self.numerator(n, zeros);
        unroll!(i, 0..zeros.min(n), {
            p[i] = self.num[i] * inverse;
        });
        unroll!(degree, zeros..n, {
            p[degree] = T::ONE;
            unroll_down!(i, 0..degree + 1, {
                p[i] = if i > 0 { rest * p[i] + p[i - 1] } else { rest * p[i] };
            });
        });
        p
    }

    /// 1 over the value at the real point `x`, with `gains` added to the denominator.
    #[inline(always)]
    pub(crate) fn inverse_while_held(&self, n: usize, gains: &[T; N], x: T) -> T {
        let n = in_use::<N>(n);
        if x == T::ZERO && n > 0 {
            return (self.den[0] + gains[0]) / self.num[0];
        }
        let mut held = *self;
        unroll!(i, 0..n, {
            held.den[i] += gains[i];
        });
        T::ONE / held.at(n, x)
    }

    /// The value at the real point `x`.
    #[inline(always)]
    pub(crate) fn at(&self, n: usize, x: T) -> T {
        let (mut num, mut den) = (self.lead, T::ONE);
        unroll_down!(i, 0..in_use::<N>(n), {
            num = num * x + self.num[i];
            den = den * x + self.den[i];
        });
        num / den
    }

    /// The gain at zero frequency.
    #[inline(always)]
    pub(crate) fn steady_gain(&self, n: usize) -> T {
        if in_use::<N>(n) == 0 { self.lead } else { self.num[0] / self.den[0] }
    }

    /// A number that is finite only if every coefficient is.
    #[inline(always)]
    pub(crate) fn sum(&self, n: usize) -> T {
        let mut sum = self.lead;
        unroll!(i, 0..in_use::<N>(n), {
            sum += self.num[i] + self.den[i];
        });
        sum
    }

    /// The numerator, and the denominator without its leading 1.
    pub(crate) fn coefficients(&self, n: usize) -> impl Iterator<Item = T> + use<T, N> {
        self.num.into_iter().take(n).chain([self.lead]).chain(self.den.into_iter().take(n))
    }

    /// The numerator's coefficient of xᵏ.
    #[inline(always)]
    fn numerator(&self, n: usize, k: usize) -> T {
        if k < in_use::<N>(n) { self.num[k] } else { self.lead }
    }
}

/// The monic polynomial p(s + shift), whose roots are those of p moved left.
#[inline(always)]
pub(crate) fn shift_poles<T: Real, const N: usize>(n: usize, mut p: [T; N], shift: T) -> [T; N] {
    let n = in_use::<N>(n);
    unroll!(i, 0..n, {
        unroll_down!(j, i..n, {
            p[j] += shift * monic(&p, n, j + 1);
        });
    });
    p
}

/// `Σ pₖ δᵏ (1 + δh/2)ⁿ⁻ᵏ`: a Taylor shift of the reversed polynomial.
#[inline(always)]
fn substitute<T: Real, const N: usize>(
    n: usize,
    mut p: [T; N],
    mut lead: T,
    period: T,
) -> ([T; N], T) {
    let (n, half) = (in_use::<N>(n), T::of(0.5) * period);
    unroll_down!(last, 1..n + 1, {
        unroll!(k, 1..last + 1, {
            if k < n {
                p[k] += half * p[k - 1];
            } else {
                lead += half * p[k - 1];
            }
        });
    });
    (p, lead)
}

/// The input and the output of a section at one sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ports<T> {
    pub input: T,
    pub output: T,
}

/// The state of a [`Transfer`] in δ, in observer form:
///
/// `output = xₙ₋₁ + lead·input`, `δxᵢ = xᵢ₋₁ + numᵢ·input − denᵢ·output`, where x₋₁ is `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct State<T, const N: usize> {
    x: [T; N],
    /// Makes up for a change of steady gain at a hand-over, and then fades.
    offset: T,
}

impl<T: Real, const N: usize> State<T, N> {
    pub const REST: Self = Self { x: [T::ZERO; N], offset: T::ZERO };

    #[inline(always)]
    pub fn respond(&self, n: usize, transfer: &Transfer<T, N>, input: T) -> Ports<T> {
        Ports { input, output: self.top(n) + transfer.lead * input }
    }

    /// The output for no input.
    #[inline(always)]
    pub fn top(&self, n: usize) -> T {
        let n = in_use::<N>(n);
        if n == 0 { T::EMPTY } else { self.x[n - 1] }
    }

    /// δx. The offset counts, and shrinks, only if it has a factor to `fade` by.
    #[inline(always)]
    pub fn rates(
        &mut self,
        n: usize,
        transfer: &Transfer<T, N>,
        ports: Ports<T>,
        fade: Option<T>,
    ) -> [T; N] {
        let mut rates = [T::ZERO; N];
        unroll!(i, 0..in_use::<N>(n), {
            let below = match fade {
                _ if i > 0 => self.x[i - 1],
                Some(fade) => {
                    let offset = self.offset;
                    self.offset *= fade;
                    offset
                }
                None => T::EMPTY,
            };
            rates[i] = below + transfer.num[i] * ports.input - transfer.den[i] * ports.output;
        });
        rates
    }

    #[inline(always)]
    pub fn advance(&mut self, n: usize, rates: [T; N], period: T) {
        unroll!(i, 0..in_use::<N>(n), {
            self.x[i] += period * rates[i];
        });
    }

    /// As `advance`, by Kahan's summation for the first `slow` states: an integrator's increments can be below its last bit.
    #[inline(always)]
    pub fn advance_carrying(
        &mut self,
        [n, slow]: [usize; 2],
        rates: [T; N],
        period: T,
        carry: &mut [T; N],
    ) {
        unroll!(i, 0..in_use::<N>(n), {
            if i < slow {
                let increment = carry[i] + period * rates[i];
                let sum = self.x[i] + increment;
                carry[i] = increment - (sum - self.x[i]);
                self.x[i] = sum;
            } else {
                self.x[i] += period * rates[i];
            }
        });
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        unroll!(i, 0..N, {
            self.x[i] = T::ZERO;
        });
    }

    /// Adds `amount` times `gains`.
    #[inline(always)]
    pub fn add(&mut self, n: usize, gains: &[T; N], amount: T) {
        unwind(n, &mut self.x, gains, amount);
    }

    /// Adds the state that is at rest with these ports.
    #[inline(always)]
    pub fn add_rest(&mut self, n: usize, transfer: &Transfer<T, N>, ports: Ports<T>) {
        unroll!(i, 0..in_use::<N>(n), {
            self.x[i] = self.x[i] + monic(&transfer.den, n, i + 1) * ports.output
                - transfer.numerator(n, i + 1) * ports.input;
        });
    }

    /// Changes the state so that, at these ports, `new` has the output and the δx that `old` had.
    #[inline(always)]
    pub fn carry_over(
        &mut self,
        n: usize,
        old: &Transfer<T, N>,
        new: &Transfer<T, N>,
        ports: Ports<T>,
    ) {
        let n = in_use::<N>(n);
        unroll!(i, 0..n + 1, {
            let change = (old.numerator(n, i) - new.numerator(n, i)) * ports.input;
            let change =
                if i < n { change + (new.den[i] - old.den[i]) * ports.output } else { change };
            if i > 0 {
                self.x[i - 1] += change;
            } else {
                self.offset += change;
            }
        });
    }

    #[inline(always)]
    pub fn drop_offset(&mut self, n: usize) {
        if n > 0 {
            self.offset = T::ZERO;
        }
    }

    /// Moves the output by `change`, and leaves δx as it is.
    #[inline(always)]
    pub fn move_output(&mut self, n: usize, transfer: &Transfer<T, N>, change: T) {
        self.offset += monic(&transfer.den, n, 0) * change;
        unroll!(i, 0..in_use::<N>(n), {
            self.x[i] += monic(&transfer.den, n, i + 1) * change;
        });
    }
}

/// Anti-windup: the denominator has `gains` added while the output is `excess` short of what was applied.
#[inline(always)]
pub(crate) fn unwind<T: Real, const N: usize>(
    n: usize,
    rates: &mut [T; N],
    gains: &[T; N],
    excess: T,
) {
    unroll!(i, 0..in_use::<N>(n), {
        rates[i] += gains[i] * excess;
    });
}
