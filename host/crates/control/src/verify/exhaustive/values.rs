//! The f32 values of a parameter, in order.

use loopsmith_math::error::InputError;

use super::MOST_VALUES;
use crate::model::Symbols;

/// Those of a design's one parameter with a range, from the nearest to one end to that to the other.
pub struct Values {
    pub parameter: usize,
    pub count: u32,
    first: i32,
    nominal: Vec<f64>,
}

/// Turns the bits of an f32 into a number that rises with it, and back. Each zero has its own.
fn ordered(bits: i32) -> i32 {
    if bits < 0 { bits ^ i32::MAX } else { bits }
}

impl Values {
    pub fn of(symbols: &Symbols) -> Result<Self, InputError> {
        let all = &symbols.parameters;
        let ranged: Vec<usize> = (0..all.len()).filter(|j| all[*j].min < all[*j].max).collect();
        let [parameter] = ranged[..] else {
            return Err(InputError::new(format!(
                "--exhaustive takes just one parameter with a range, and this design has {}",
                ranged.len()
            ))
            .with_help("give one a range, and hold any other with min = max"));
        };
        let [first, last] =
            all[parameter].range().map(|end| ordered((end as f32).to_bits().cast_signed()));
        let count = u64::from(last.abs_diff(first)) + 1;
        if count > MOST_VALUES {
            return Err(InputError::new(format!(
                "the range of {} holds {count} f32 values, past the limit of {MOST_VALUES} for --exhaustive",
                all[parameter].name
            ))
            .with_help("each doubling holds 8388608, so keep the range clear of 0, or shift the parameter away from it"));
        }
        let nominal = symbols.nominal().iter().map(|value| f64::from(*value as f32)).collect();
        Ok(Self { parameter, count: count as u32, first, nominal })
    }

    /// The value at a place, from 0.
    pub fn at(&self, place: u32) -> f64 {
        f32::from_bits(ordered(self.first + place.cast_signed()).cast_unsigned()).into()
    }

    /// The whole point there.
    pub fn point(&self, place: u32) -> Vec<f64> {
        let mut point = self.nominal.clone();
        point[self.parameter] = self.at(place);
        point
    }
}

#[cfg(test)]
mod tests {
    use super::Values;
    use crate::weights;

    #[test]
    fn negative_values_are_each_met_once_in_order() {
        let text = "parameters.j = { min = 2, max = 2 }\n\
            parameters.k = { min = -2.001, max = -1.999 }\nplant.tf = 'j/(s + k)'";
        let values = Values::of(&weights::parse(text).unwrap().symbols).unwrap();
        let next = |value: &f32| Some(value.next_up()).filter(|next| *next <= -1.999);
        let expected = std::iter::successors(Some(-2.001), next).map(|k| vec![2.0, f64::from(k)]);
        assert!((0..values.count).map(|place| values.point(place)).eq(expected));
    }
}
