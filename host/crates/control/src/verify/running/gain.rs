//! A loop gain L = N/D over a cell and a band of frequencies, and what that proves of χ = N + D.

use loopsmith_math::expr::Function;
use loopsmith_math::interval::taylor::{Model, Ranged};
use loopsmith_math::interval::{ComplexInterval, Interval};
use num_complex::Complex64;

use super::hold::Quotient;

/// A value for the sensitivity S = D/χ, and one for T = N/χ.
pub type Peaks = [f64; 2];

/// Frequencies w = ix or, if `is_high`, w = i/x, for x within `[0, 1]`. A polynomial is then divided by
/// w to its degree, so that it stays finite up to Nyquist's frequency.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub is_high: bool,
    pub x: Interval,
    /// Proved bounds on |S| and |T|. If they are finite, χ has no zero here.
    pub bounds: Peaks,
}

impl Band {
    /// The whole unit circle, but for its mirror image.
    pub fn all() -> Vec<Self> {
        let (x, bounds) = (Interval::new(0.0, 1.0), [f64::INFINITY; 2]);
        [false, true].map(|is_high| Self { is_high, x, bounds }).into()
    }

    pub fn halves(&self) -> [Self; 2] {
        let (lo, hi) = (self.x.lo(), self.x.hi());
        let cut = if lo > 0.0 { (lo * hi).sqrt().clamp(lo, hi) } else { hi / 4.0 };
        [Interval::new(lo, cut), Interval::new(cut, hi)].map(|x| Self { x, ..*self })
    }
}

/// What one band of one cell shows.
pub struct Reading {
    /// Upper bounds over both, which are infinite if χ may vanish.
    pub bounds: Peaks,
    /// Lower bounds at their centre.
    pub reached: Peaks,
    /// A phase from which that of χ differs by less than 30°, if there is one.
    pub phase: Option<f64>,
    /// Roughly how much each variable of the models loosens the bounds, and how much their errors do.
    pub effects: Vec<f64>,
    pub error: f64,
}

/// The real and the imaginary part.
type Complex<'a> = [Model<'a>; 2];

fn times<'a>([a, b]: &Complex<'a>, [c, d]: &Complex<'a>) -> Complex<'a> {
    [&(a * c) - &(b * d), &(a * d) + &(b * c)]
}

fn turned<'a>([re, im]: &Complex<'a>, by: Complex64) -> Complex<'a> {
    [[by.re, -by.im], [by.im, by.re]]
        .map(|[a, b]| Model::combination(re.space(), [(a, re), (b, im)]))
}

fn square<'a>([re, im]: &Complex<'a>) -> Model<'a> {
    &(re * re) + &(im * im)
}

fn size([re, im]: &Complex<'_>) -> Interval {
    ComplexInterval::new(re.at_centre(), im.at_centre()).abs()
}

/// A product of rational functions of w, and whole samples of delay.
pub struct Gain<'a> {
    pub factors: Vec<Quotient<'a>>,
    pub delay: u32,
    /// `(z − 1)/(z + 1)` for w = 1.
    pub slope: Interval,
    /// The variable of the models that is kept for the frequency.
    pub frequency: usize,
    /// Whether this is the true loop at the centre of the cell.
    pub holds_at_centre: bool,
}

impl<'a> Gain<'a> {
    /// The degree of D.
    pub fn degree(&self) -> usize {
        self.factors.iter().map(|[_, den]| den.len() - 1).sum()
    }

    /// The tangent of half the angle from z to 1, or to −1 if `is_high`, for each unit of x.
    fn tangent(&self, is_high: bool) -> Interval {
        if is_high { self.slope.recip() } else { self.slope }
    }

    /// Roughly the radians that the delay turns through within a band.
    pub fn turn(&self, band: &Band) -> f64 {
        let angle = |x: f64| 2.0 * (x * self.tangent(band.is_high).midpoint()).atan();
        f64::from(self.delay) * (angle(band.x.hi()) - angle(band.x.lo()))
    }

    /// The response of the delay.
    fn lag(&self, x: &Model<'a>, is_high: bool) -> Complex<'a> {
        let tangent = x * &Model::within(x.space(), self.tangent(is_high));
        let (half, count) = (Ranged::from(tangent).apply(Function::Atan), f64::from(self.delay));
        let factor = if is_high { 2.0 * count } else { -2.0 * count };
        let angle = Ranged::new(half.model.scale(factor), half.range.scale(factor));
        let sign = if is_high && self.delay % 2 == 1 { -1.0 } else { 1.0 };
        [Function::Cos, Function::Sin].map(|part| angle.apply(part).model.scale(sign))
    }

    /// N and D.
    fn response(&self, band: &Band) -> [Complex<'a>; 2] {
        let space = self.factors[0][1][0].space();
        let x = Model::variable(space, self.frequency, band.x);
        let mut powers = vec![Model::constant(space, 1.0), x.clone()];
        while self.factors.iter().any(|[_, den]| den.len() > powers.len()) {
            powers.push(&powers[powers.len() - 1] * &x);
        }
        let value = |p: &[Model<'a>]| -> Complex<'a> {
            let coefficient = |k: usize| &p[if band.is_high { p.len() - 1 - k } else { k }];
            let terms: Vec<_> = (0..p.len()).map(|k| coefficient(k) * &powers[k]).collect();
            [(0, 1.0), (1, if band.is_high { -1.0 } else { 1.0 })].map(|(first, sign): (_, f64)| {
                let signs = [sign, -sign].into_iter().cycle();
                Model::combination(space, signs.zip(terms.iter().skip(first).step_by(2)))
            })
        };
        let [num, den] = [0, 1].map(|side| {
            let rest = self.factors[1..].iter().map(|factor| value(&factor[side]));
            rest.fold(value(&self.factors[0][side]), |product, next| times(&product, &next))
        });
        [if self.delay > 0 { times(&num, &self.lag(&x, band.is_high)) } else { num }, den]
    }

    /// The bounds are tightest where they are near `levels`.
    pub fn read(&self, band: &Band, levels: Peaks) -> Reading {
        let [num, den] = self.response(band);
        let [re, im] = [0, 1].map(|part| num[part].centre() + den[part].centre());
        // Any common factor leaves S and T alone. This one brings χ near 1.
        let (phase, scale) = (im.atan2(re), re.hypot(im).recip());
        let by = Complex64::from_polar(if scale.is_normal() { scale } else { 1.0 }, -phase);
        let tops = [turned(&den, by), turned(&num, by)];
        let chi = [0, 1].map(|part| &tops[0][part] + &tops[1][part]);
        let (below, [re, im]) = (square(&chi), chi.each_ref().map(Model::range));
        let floors = [below.range(), if re.is_positive() { re.square() } else { Interval::zero() }];
        let least = floors.iter().filter(|it| it.is_positive()).map(Interval::lo).reduce(f64::max);

        let moved = |j: usize| (chi[0].variation(j) + chi[1].variation(j)).powi(2);
        let mut reading = Reading {
            bounds: [f64::INFINITY; 2],
            reached: tops.each_ref().map(|top| {
                let ratio = size(top) / size(&chi);
                if self.holds_at_centre && ratio.is_positive() { ratio.lo() } else { 0.0 }
            }),
            phase: (re.is_positive() && im.is_bounded() && 2.0 * im.magnitude() < re.lo())
                .then_some(phase),
            effects: (0..=self.frequency).map(moved).collect(),
            error: chi[0].error() + chi[1].error(),
        };
        let Some(least) = least.map(Interval::point) else { return reading };
        let root =
            |it: Interval| if it.is_bounded() { it.abs().sqrt().hi() } else { f64::INFINITY };
        for (k, above) in tops.iter().map(square).enumerate() {
            reading.bounds[k] = root(above.range() / least);
            if reading.bounds[k] <= levels[k] {
                continue;
            }
            // Unlike the quotient of two ranges, this cancels what moves both sides alike.
            let limit = levels[k] * levels[k];
            let excess = Model::combination(above.space(), [(1.0, &above), (-limit, &below)]);
            if let Some(range) = Some(excess.range()).filter(Interval::is_bounded) {
                let bound = Interval::point(limit) + Interval::point(range.hi().max(0.0)) / least;
                reading.bounds[k] = reading.bounds[k].min(root(bound));
                if range.hi() > 0.0 {
                    let effects = reading.effects.iter_mut().enumerate();
                    effects.for_each(|(j, effect)| *effect += excess.variation(j) / limit);
                    reading.error += excess.error() / limit;
                }
            }
        }
        reading
    }
}
