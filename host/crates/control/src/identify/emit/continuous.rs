//! The linear part of a model in continuous time, with the sample period as the unit of time.

use std::f64::consts::PI;

use loopsmith_math::dense::{Matrix, Qr};
use loopsmith_math::numeric::Ratio;
use loopsmith_math::{dense, numeric as polynomial};
use num_complex::Complex64;

use crate::identify::Model;
use crate::identify::model::with_roots;
use crate::response::hold::integral;

/// A pole this near the origin or the negative axis has no usable logarithm.
const NO_LOGARITHM: f64 = 1e-6;
/// How closely the held plant must give the model's step response. A triple pole has five digits.
const MATCH: f64 = 1e-4;

pub(super) struct Continuous {
    pub plant: Ratio,
    /// Whole samples of dead time before it.
    pub delay: usize,
    /// Whether it gives the model exactly behind a zero-order hold; if not, it is Tustin's.
    pub inverts_hold: bool,
}

/// `None` for a pole at z = −1, which neither rule can convert.
pub(super) fn convert(model: &Model) -> Option<Continuous> {
    let (na, nb, delay) = (model.a.len(), model.b.len(), model.orders.delay);
    // More terms of b than a proper function of z can hold need poles at z = 0.
    let order = if nb <= na + 1 { na } else { nb - usize::from(delay == 0) };
    let dead = (delay + nb - 1).saturating_sub(order);
    let falling = |lead: Vec<f64>, rest: &[f64]| {
        let mut all = [&lead, rest].concat();
        all.resize(order + 1, 0.0);
        all.into_iter().rev().collect()
    };
    let sampled = Ratio {
        num: falling(vec![0.0; delay - dead], &model.b),
        den: falling(vec![1.0], &model.a),
    };
    let held = invert_hold(&sampled);
    let inverts_hold = held.is_some();
    Some(Continuous { plant: held.or_else(|| tustin(&sampled))?, delay: dead, inverts_hold })
}

/// The poles are the logarithms of the model's. The numerator then follows from the step response.
fn invert_hold(sampled: &Ratio) -> Option<Ratio> {
    let (n, direct) = (sampled.order(), sampled.num[sampled.order()]);
    let poles = polynomial::roots(&sampled.den);
    let lacks_logarithm = |pole: &Complex64| {
        pole.norm() < NO_LOGARITHM || pole.arg().abs() > PI * (1.0 - NO_LOGARITHM.sqrt())
    };
    if poles.iter().any(lacks_logarithm) {
        return None;
    }
    let den = with_roots(poles.iter().map(|pole| pole.ln()));

    // State j of the companion form is the step response of sʲ/den.
    let companion =
        Matrix::from_fn(n, n, |j, i| if i + 1 == n { -den[j] } else { f64::from(j == i + 1) });
    let advance = Matrix { rows: n, columns: n, data: integral(&companion.data, n, 1.0) };
    let (mut state, mut states, mut steps) = (vec![0.0; n], Matrix::zeros(3 * n, n), vec![direct]);
    for k in 1..=3 * n {
        let mut rate = companion.apply_transpose(&state);
        rate[n - 1] += 1.0;
        dense::add_scaled(&mut state, 1.0, &advance.apply_transpose(&rate));
        (0..n).for_each(|j| states[(k - 1, j)] = state[j]);
        let past: f64 = (1..=k.min(n)).map(|i| sampled.den[n - i] * steps[k - i]).sum();
        steps.push(sampled.num[n - k.min(n)..].iter().sum::<f64>() - past);
    }
    let beyond_direct: Vec<f64> = steps[1..].iter().map(|step| step - direct).collect();
    let (mut num, residual) = Qr::new(states, f64::EPSILON).least_squares(&beyond_direct);
    num.push(0.0);
    dense::add_scaled(&mut num, direct, &den);
    (dense::norm(&residual) <= MATCH * dense::norm(&steps)).then_some(Ratio { num, den })
}

/// Puts `z = (2 + s)/(2 − s)`.
fn tustin(sampled: &Ratio) -> Option<Ratio> {
    let substitute = |p: &[f64]| {
        let term = |(k, coefficient): (usize, &f64)| {
            let factor = |i: usize| [2.0, if i < k { 1.0 } else { -1.0 }];
            (0..sampled.order())
                .fold(vec![*coefficient], |term, i| polynomial::product(&term, &factor(i)))
        };
        p.iter().enumerate().map(term).fold(Vec::new(), |sum, term| polynomial::sum(&sum, &term))
    };
    let (num, den) = (substitute(&sampled.num), substitute(&sampled.den));
    let lead =
        *den.last().filter(|lead| lead.abs() > NO_LOGARITHM * dense::largest(&sampled.den))?;
    let [num, den] = [num, den].map(|p| p.iter().map(|coefficient| coefficient / lead).collect());
    Some(Ratio { num, den })
}
