//! Whether a plant's output is a position or a speed, which says what friction acts against.

use loopsmith_math::error::InputError;
use loopsmith_math::numeric::{self, Ratio};

use super::document::Entry;

/// A pole whose imaginary part is below this share of its real part is real.
const NEGLIGIBLE: f64 = 1e-6;

/// What a mechanical plant's output is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// Friction opposes it.
    Speed,
    /// Friction opposes its rate.
    Position,
}

impl Motion {
    /// A position is two integrations from a force, and has a pole that is not a plain lag.
    pub(crate) fn of(plant: &Ratio) -> Self {
        let degree = |p: &[f64]| p.iter().rposition(|c| *c != 0.0).unwrap_or(0);
        let poles = numeric::roots(&plant.den);
        let lags = plant.den.first() != Some(&0.0)
            && poles.iter().all(|pole| pole.re < 0.0 && pole.im.abs() <= -NEGLIGIBLE * pole.re);
        if lags || degree(&plant.den) < degree(&plant.num) + 2 {
            Self::Speed
        } else {
            Self::Position
        }
    }

    pub(crate) fn read(entry: &Entry<'_>) -> Result<Self, InputError> {
        entry.choice(&[("speed", Self::Speed), ("position", Self::Position)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_machines_are_told_apart() {
        let of = |den: &[f64]| Motion::of(&Ratio { num: vec![1.0], den: den.to_vec() });
        let (flywheel, motor) = (of(&[0.0, 1.0]), of(&[10.0, 11.0, 1.0]));
        assert_eq!([flywheel, motor], [Motion::Speed; 2]);
        let (servo, spring, pendulum) =
            (of(&[0.0, 1.0, 1.0]), of(&[9.0, 1.0, 1.0]), of(&[-9.0, 0.0, 1.0]));
        assert_eq!([servo, spring, pendulum], [Motion::Position; 3]);
    }
}
