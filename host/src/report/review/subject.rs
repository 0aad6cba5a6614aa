//! Which plant, and which loop, a statement is about.

use loopsmith_control::model::Design;
use loopsmith_control::verify::{Verification, models_sampling};

/// What follows a statement about the rational model that the controller is designed for.
pub fn model_note(design: &Design) -> &'static str {
    match design.plant.delay {
        _ if models_sampling(design) => " (for the design's model)",
        Some(_) => " (for the Padé model)",
        None => "",
    }
}

/// What follows a statement that is carried over to the file's own plant, where it can be.
pub fn reach_note(design: &Design, verification: &Verification) -> &'static str {
    match (verification.guarantee, &design.plant.delay) {
        (Some(_), Some(_)) => " (with the true dead time)",
        _ => model_note(design),
    }
}

/// The model that the controller is designed for, unless that is the file's own plant.
pub fn model(design: &Design) -> Option<String> {
    let (in_z, has_lag) = (design.stated_plant().in_z.is_some(), design.without_lag.is_some());
    let plant = if in_z { "a continuous stand-in for the plant in z" } else { "the plant" };
    let lag = "a first-order Padé model of the lag of sampling";
    let changes = match (design.plant.delay.as_ref().map(|delay| delay.pade), has_lag) {
        (None, false) => return in_z.then(|| plant.into()),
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
pub fn realisations(design: &Design) -> String {
    let plant = if design.plant.assumed_states {
        "is in observer form, for want of matrices"
    } else {
        "has the file's matrices"
    };
    let lag = if design.without_lag.is_some() { ", behind the model of the lag" } else { "" };
    format!(
        "the plant {plant}{lag}, and the controller is the cascade of post, K∞ and pre, each in observer form"
    )
}
