//! Which coefficient of the shaped plant to divide the others by.
//!
//! A fast pole hardly moves γ_opt, yet it moves every coefficient of the monic plant in proportion, and
//! what Taylor models drop of that common factor never cancels. Divided by a coefficient that counts at
//! crossover, the plant feels that pole only in its highest powers.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::interval::Interval;
use loopsmith_math::interval::taylor::Space;

use crate::model::{Design, box_points};
use crate::synthesis;
use crate::verify::formulas::Formulas;

/// With fewer parameters, models have a high order and cells are few anyway.
const FEWEST_PARAMETERS: usize = 3;
/// A divisor has to leave no more than this share of the monic plant's spread.
const WORTHWHILE: f64 = 0.6;

/// One over the best divisor, which is proved defined on the whole box. `None` to leave the plant monic.
pub fn steadiest_lead(design: &Design) -> Option<RationalFunction> {
    let (parameters, n) = (design.parameters(), design.order());
    if parameters.iter().filter(|it| it.min < it.max).count() < FEWEST_PARAMETERS {
        return None;
    }
    let crossover = synthesis::in_f64(design, &design.nominal())?.crossover();
    let coefficients: Vec<_> = design.shaped.a.iter().chain(&design.shaped.c).collect();
    // At each corner: the size of each coefficient, and of both polynomials at crossover.
    let corners: Vec<(Vec<f64>, f64)> = (box_points::sample(design, 0, 0).iter())
        .map(|point| {
            let values = design.symbols.values(point);
            let sizes: Vec<f64> =
                coefficients.iter().map(|it| it.evaluate_f64(&values).abs()).collect();
            let terms = (0..n).map(|k| (sizes[k] + sizes[n + k]) / crossover.powi((n - k) as i32));
            let whole = 1.0 + terms.sum::<f64>();
            (sizes, whole)
        })
        .collect();
    let spread = |divisor: &dyn Fn(&[f64]) -> f64| {
        let logarithms = corners.iter().map(|(sizes, whole)| (whole / divisor(sizes)).ln());
        logarithms.clone().fold(f64::MIN, f64::max) - logarithms.fold(f64::MAX, f64::min)
    };
    let most = WORTHWHILE * spread(&|_| 1.0);
    let spreads = (0..2 * n).map(|k| (spread(&|sizes| sizes[k]), k));
    let mut ranked: Vec<_> = spreads.filter(|(spread, _)| *spread < most).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));

    let whole: Vec<Interval> =
        parameters.iter().map(|it| Interval::from_rational_bounds(&it.min, &it.max, 0)).collect();
    let is_defined = |lead: &RationalFunction| {
        let formulas = Formulas::new(&design.symbols, std::slice::from_ref(lead), &[], Space::new);
        formulas.over(&whole).is_some()
    };
    ranked.into_iter().filter_map(|(_, k)| coefficients[k].reciprocal()).find(is_defined)
}
