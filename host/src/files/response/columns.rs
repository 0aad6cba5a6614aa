//! Which columns hold a response, and in which units.

use std::f64::consts::{PI, TAU};

use loopsmith_math::error::InputError;

use crate::files::log::cells::shown;
use crate::files::log::layout::find_column;
use crate::files::quantity::{Quantity, frequency_unit, says, words};

/// No gain in dB is above this.
const MOST_DECIBELS: f64 = 250.0;
/// A phase that goes beyond this is in degrees.
const MOST_RADIANS: f64 = 40.0;

fn flag(quantity: Quantity) -> &'static str {
    match quantity {
        Quantity::Frequency => "frequency",
        Quantity::Gain => "gain",
        Quantity::Phase => "phase",
        Quantity::Real => "real",
        Quantity::Imaginary => "imaginary",
        Quantity::Coherence => "coherence",
    }
}

/// The columns of a table, and those that the user has named.
pub(super) struct Header<'a> {
    /// Empty without a header.
    pub names: &'a [String],
    /// With any unit from a row below.
    pub labels: &'a [String],
    pub wanted: &'a [(Quantity, String)],
}

impl Header<'_> {
    fn is_wanted(&self, quantity: Quantity) -> bool {
        self.wanted.iter().any(|it| it.0 == quantity)
    }

    /// The columns that may hold a quantity. Of several, those that are named most like `partner`.
    pub fn candidates(
        &self,
        quantity: Quantity,
        partner: Option<usize>,
    ) -> Result<Vec<usize>, InputError> {
        if let Some((_, name)) = self.wanted.iter().find(|it| it.0 == quantity) {
            return Ok(vec![find_column(self.names, self.labels.len(), name)?]);
        }
        let partner = partner.map_or(Vec::new(), |k| words(&self.labels[k]));
        let merit = |k: &usize| {
            let own = words(&self.labels[*k]);
            let shared = own.iter().filter(|word| partner.contains(word)).count();
            // An amplitude beside a gain is that of the stimulus.
            (!says(&own, "ampl* amp") || says(&own, "db"), shared, says(&own, "db"))
        };
        let all =
            (0..self.labels.len()).filter(|k| Quantity::of(&self.labels[*k]) == Some(quantity));
        let best = all.clone().map(|k| merit(&k)).max();
        Ok(all.filter(|k| Some(merit(k)) == best).collect())
    }

    fn one(&self, quantity: Quantity, partner: Option<usize>) -> Result<usize, InputError> {
        let listed = |columns: &[usize]| {
            let names = columns.iter().take(12).map(|k| format!("`{}`", shown(&self.labels[*k])));
            names.collect::<Vec<_>>().join(", ")
        };
        let what = flag(quantity);
        match &self.candidates(quantity, partner)?[..] {
            [column] => Ok(*column),
            [] => Err(InputError::new(match self.names.len() {
                0 => format!("the file has no header that names a {what} column"),
                count => format!("there is no {what} column among {}", listed(&Vec::from_iter(0..count))),
            })
            .with_help("for a log, pass --input, --output, --na, --nb and --degree; for a frequency response, pass --frequency with --gain and --phase, or with --real and --imaginary")),
            several => Err(InputError::new(format!("the {what} may be any of {}", listed(several)))
                .with_help(format!("pass --{what} with the column's name, or its number from 1"))),
        }
    }

    /// The columns of the frequency and of the two parts, and whether those are gain and phase.
    pub fn choose(&self) -> Result<([usize; 3], bool), InputError> {
        let (polar, cartesian) =
            ([Quantity::Gain, Quantity::Phase], [Quantity::Real, Quantity::Imaginary]);
        let has = |parts: [Quantity; 2]| {
            parts.iter().all(|it| self.candidates(*it, None).is_ok_and(|it| !it.is_empty()))
        };
        let asked = |parts: [Quantity; 2]| parts.iter().any(|it| self.is_wanted(*it));
        let is_polar = asked(polar) || !asked(cartesian) && (has(polar) || !has(cartesian));
        let ([first, second], frequency) =
            (if is_polar { polar } else { cartesian }, self.one(Quantity::Frequency, None)?);
        let known = self.is_wanted(first).then(|| self.one(first, None)).transpose()?;
        let second = self.one(second, known)?;
        let first = self.one(first, Some(second))?;
        if first == second || frequency == first || frequency == second {
            return Err(InputError::new(
                "the frequency and the two parts of the response need three different columns",
            ));
        }
        Ok(([frequency, first, second], is_polar))
    }
}

fn unknown(label: &str, choices: &str, help: &str) -> InputError {
    InputError::new(format!("`{}` has no unit, and may be {choices}", shown(label))).with_help(help)
}

/// The rad/s in the unit of the frequencies.
pub(super) fn radians_per_second(label: &str) -> Result<f64, InputError> {
    frequency_unit(label).ok_or_else(|| {
        unknown(label, "in Hz or in rad/s", "pass --frequency-unit hz, khz or rad/s")
    })
}

/// Whether the gains are in dB, by their label or else by their values.
pub(super) fn in_decibels(label: &str, gains: &[f64]) -> Result<bool, InputError> {
    let words = words(label);
    if says(&words, "db dbv dbm dbfs dbr dbu decibel*") {
        Ok(true)
    } else if says(&words, "lin linear abs absolute ratio ohm* ω v vpp vrms")
        || label.contains('/') && label.contains(['(', '['])
    {
        Ok(false)
    } else if gains.iter().any(|gain| *gain < 0.0) {
        Ok(true)
    } else if gains.iter().any(|gain| *gain > MOST_DECIBELS) {
        Ok(false)
    } else {
        Err(unknown(label, "in dB or a plain ratio", "pass --gain-unit db or --gain-unit linear"))
    }
}

/// Whether the phases are in degrees, by their label or else by their values and the span of the gain.
pub(super) fn in_degrees(label: &str, phases: &[f64], gain_ratio: f64) -> Result<bool, InputError> {
    let (words, most) = (words(label), loopsmith_math::dense::largest(phases));
    if says(&words, "deg degree* degs grad") {
        Ok(true)
    } else if says(&words, "rad rads radian*") {
        Ok(false)
    } else if most > MOST_RADIANS {
        Ok(true)
    } else if most <= TAU + 0.01 && gain_ratio > PI {
        // A gain cannot change that much while the phase stays within a few degrees.
        Ok(false)
    } else {
        Err(unknown(label, "in degrees or in radians", "pass --phase-unit deg or --phase-unit rad"))
    }
}
