//! What the test image needs of a generated multivariable module's insides.

use loopsmith_core::link::RESPONSE;
use loopsmith_core::multivariable::{Law as _, Signals};

use super::{Law, Loop, SETTINGS};

/// The coefficients of the running controller.
pub fn coefficients(running: &Loop) -> impl Iterator<Item = f32> {
    running.0.tuning().iter().copied()
}

/// For each output in turn, [`RESPONSE`] samples of what it adds to all the commands by being −1,
/// from rest and with no limits.
pub fn step_responses(running: &Loop) -> impl Iterator<Item = f32> {
    let [inputs, outputs, _] = SETTINGS.counts;
    (0..outputs).flat_map(move |j| {
        let (mut moved, mut still) = (Law.rest(), Law.rest());
        let output: Signals = core::array::from_fn(|k| if k == j { -1.0 } else { 0.0 });
        (0..RESPONSE).flat_map(move |_| {
            let [with, without] = [(&mut moved, output), (&mut still, Signals::default())]
                .map(|(state, output)| respond(running, state, output));
            with.into_iter().zip(without).take(inputs).map(|(with, without)| with - without)
        })
    })
}

#[inline(never)]
fn respond(running: &Loop, state: &mut State, output: Signals) -> Signals {
    Law.respond(running.0.tuning(), state, Signals::default(), output, Signals::default())
}

type State = <Law as loopsmith_core::multivariable::Law>::State;
