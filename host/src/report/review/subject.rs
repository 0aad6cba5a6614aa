//! Which plant, and which loop, a statement is about.

use loopsmith_control::model::{Design, Symbols, multivariable};
use loopsmith_control::verify::{Sampled, Verification, models_sampling};
use loopsmith_math::number::figures;

/// What a summary or a report says of a design, of either kind.
pub struct Outline<'a> {
    pub(crate) name: &'a str,
    pub(crate) symbols: &'a Symbols,
    pub(crate) order: usize,
    pub(crate) is_multivariable: bool,
    /// Whether the design is for a continuous model of the sampled plant.
    pub(crate) models_sampling: bool,
    pub(crate) delay_samples: f64,
    pub(crate) has_full_plant: bool,
    /// The order of the Padé model, if `[plant]` has dead time.
    pub(crate) pade: Option<usize>,
    has_lag: bool,
    in_z: bool,
    assumed_states: bool,
}

impl<'a> From<&'a Design> for Outline<'a> {
    fn from(design: &'a Design) -> Self {
        Self {
            name: design.name(),
            symbols: &design.symbols,
            order: design.order(),
            is_multivariable: false,
            models_sampling: models_sampling(design),
            delay_samples: design.runtime.delay_samples,
            has_full_plant: design.full_plant.is_some(),
            pade: design.plant.delay.as_ref().map(|delay| delay.pade),
            has_lag: design.without_lag.is_some(),
            in_z: design.stated_plant().in_z.is_some(),
            assumed_states: design.plant.assumed_states,
        }
    }
}

impl<'a> From<&'a multivariable::Design> for Outline<'a> {
    fn from(design: &'a multivariable::Design) -> Self {
        Self {
            name: &design.name,
            symbols: &design.symbols,
            order: design.order(),
            is_multivariable: true,
            models_sampling: models_sampling(design),
            delay_samples: design.runtime.delay_samples,
            has_full_plant: design.full_plant.is_some(),
            pade: design.plant.has_delay().then_some(design.plant.pade),
            has_lag: design.counts_lag,
            in_z: false,
            assumed_states: design.plant.assumed_states,
        }
    }
}

impl Outline<'_> {
    /// How the running loop is sampled.
    pub(crate) fn timing(&self, sampled: &Sampled) -> String {
        sampled.sample_rate.map_or("in continuous time".into(), |rate| {
            format!(
                "at {} Hz with its hold and delay_samples = {}",
                figures(rate, 6),
                self.delay_samples
            )
        })
    }

    /// What follows a statement about the running loop.
    pub(crate) fn plant_note(&self) -> &'static str {
        match (self.has_full_plant, self.pade) {
            (true, _) => ", on the full plant",
            (_, Some(_)) => ", with the true dead time",
            _ => "",
        }
    }

    /// What follows a statement about the rational model that the controller is designed for.
    pub(crate) fn model_note(&self) -> &'static str {
        match self.pade {
            _ if self.models_sampling => " (for the design's model)",
            Some(_) => " (for the Padé model)",
            None => "",
        }
    }

    /// What follows a statement that is carried over to the file's own plant, where it can be.
    pub(crate) fn reach_note(&self, verification: &Verification) -> &'static str {
        match (verification.guarantee, self.pade) {
            (Some(_), Some(_)) => " (with the true dead time)",
            _ => self.model_note(),
        }
    }

    /// The model that the controller is designed for, unless that is the file's own plant.
    pub(crate) fn model(&self) -> Option<String> {
        let plant =
            if self.in_z { "a continuous stand-in for the plant in z" } else { "the plant" };
        let lag = "a first-order Padé model of the lag of sampling";
        let changes = match (self.pade, self.has_lag) {
            (None, false) => return self.in_z.then(|| plant.into()),
            (None, true) => lag.into(),
            (Some(0), false) => "its dead time left out".into(),
            (Some(0), true) => format!("its dead time left out, and {lag}"),
            (Some(order), false) => format!("a Padé model of order {order} for its dead time"),
            (Some(order), true) => {
                format!("one Padé model of order {order} for its dead time and the lag of sampling")
            }
        };
        Some(format!("{plant}, with {changes}"))
    }

    /// The states for which a statement about moving parameters holds.
    pub(crate) fn realisations(&self) -> String {
        let plant = if self.assumed_states {
            "is in observer form, for want of matrices"
        } else {
            "has the file's matrices"
        };
        let lag = if self.has_lag { ", behind the model of the lag" } else { "" };
        format!(
            "the plant {plant}{lag}, and the controller is the cascade of post, K∞ and pre, each in observer form"
        )
    }
}
