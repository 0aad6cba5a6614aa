//! The part of the tests on a chip that is the same for any number of channels.

use loopsmith_control::model::Parameter;
use loopsmith_core::link::{BATCH, RESPONSE, Reply, Request};
use loopsmith_core::{Axis, Refusal};
use loopsmith_math::error::InputError;

use super::link::unexpected;
use super::{Findings, Link};

/// The samples of the usual scenario that the chip runs, and that its twin runs in all.
pub(super) const USUAL_SAMPLES: (u64, u64) = (5_000, 5_000_000);
/// Steps whose costs are taken one by one.
pub(super) const TIMED_STEPS: u64 = 64;
/// A setpoint that takes any loop to its limits.
pub(super) const FAR: f32 = 1e6;
/// A loop is lost if its error grows to this many times its largest setpoint step.
pub(super) const LOST: f64 = 20.0;

/// Takes the running controller's step responses, of which it has `entries`, and its memory. Then
/// offers it parameters that are NaN or just outside the box, which must be refused and change nothing.
pub(super) fn inspect(
    link: &mut Link,
    (parameters, axes, nominal): (&[Parameter], &[Axis], &[f32]),
    entries: usize,
    findings: &mut Findings,
) -> Result<(), InputError> {
    let before = step_response(link, entries)?;
    let costs = link.status()?.costs;
    (findings.stack_bytes, findings.state_bytes) = (costs.stack, costs.state);
    for (i, (axis, Parameter { name, .. })) in axes.iter().zip(parameters).enumerate() {
        let (nan, outside) = (Refusal::NotANumber(i as u8), Refusal::OutOfRange(i as u8));
        for (value, refusal) in [
            (f32::NAN, nan),
            (axis.min.next_down(), outside),
            (axis.max.next_up(), outside),
            (f32::INFINITY, outside),
        ] {
            let mut point = nominal.to_vec();
            point[i] = value;
            let reply = link.request(Request::Retune(point.into_iter().collect()))?;
            if reply != Reply::Retuned(Err(refusal)) {
                findings
                    .failures
                    .push(format!("for {name} = {value}, the chip answered {reply:?}"));
            }
        }
    }
    let after = step_response(link, entries)?;
    if !after.into_iter().map(f32::to_bits).eq(before.iter().map(|output| output.to_bits())) {
        findings.failures.push("a refused retune changed the running controller".into());
    }
    findings.probe.step_response = before.into_iter().map(f64::from).collect();
    Ok(())
}

fn step_response(link: &mut Link, entries: usize) -> Result<Vec<f32>, InputError> {
    let mut response = Vec::new();
    for from in (0..(RESPONSE * entries) as u16).step_by(BATCH) {
        match link.request(Request::StepResponse { from })? {
            Reply::Outputs(outputs) => response.extend(outputs),
            other => return Err(unexpected(&other)),
        }
    }
    Ok(response)
}
