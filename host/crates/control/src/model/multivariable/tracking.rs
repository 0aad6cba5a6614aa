//! How many setpoints and integrators a plant allows.

use loopsmith_math::error::InputError;

use super::modes::Pencil;
use super::{Design, Formulas};
use crate::model::document::Channels;
use crate::model::{Fraction, Symbols};

impl Fraction {
    /// Whether it has a pole at s = 0, whatever the parameters.
    pub fn integrates(&self) -> bool {
        self.den.coefficients(Symbols::S).first().is_some_and(|constant| constant.is_zero())
    }
}

impl Design {
    /// Checks that the loop can hold each tracked output at a setpoint of its own, which firmware needs.
    ///
    /// # Errors
    /// If more outputs are tracked than there are inputs, or than the rank of their steady gain at a point
    /// that a search of the box finds; or if an output that is not tracked has an integrator in its `post`.
    pub fn check_tracking(&self) -> Result<(), InputError> {
        self.check_tracked_count()?;
        let mut untracked = (0..self.outputs.len()).filter(|i| !self.tracked.contains(i));
        if let Some(i) = untracked.find(|i| self.post[*i].integrates()) {
            let name = &self.outputs[i].name;
            return Err(InputError::new(format!(
                "`{name}` is not tracked, so its `post` cannot have an integrator"
            ))
            .at(self.post[i].span.clone(), "this integrates")
            .with_help(format!(
                "move the integrator to a tracked output, or add `{name}` to `track`"
            )));
        }
        self.check_steady_gain()
    }

    /// [A B; C D] has independent rows where a steady state exists for every setpoint and load.
    pub(crate) fn check_steady_gain(&self) -> Result<(), InputError> {
        let model = &self.model;
        let states = model.a.iter().zip(&model.b);
        let outputs = self.tracked.iter().map(|i| (&model.c[*i], &model.d[*i]));
        let rows: Formulas = states.chain(outputs).map(|(x, u)| [&x[..], u].concat()).collect();
        let Some(point) = Pencil::new(&self.symbols, &rows).dependent_at_origin() else {
            return Ok(());
        };
        let (names, place) = (self.tracked_names(), self.symbols.describe(&point));
        let message = match self.tracked.len() {
            1 => {
                format!("{names} cannot be tracked: the plant's steady gain to it is zero {place}")
            }
            count => format!(
                "{names} cannot all be tracked: the plant's steady gain to them has a rank below {count} {place}"
            ),
        };
        Err(InputError::new(message).at(self.tracked_span.clone(), "tracked").with_help(
            "no steady inputs hold such setpoints; list other outputs or fewer in `track` under [controller]",
        ))
    }

    pub(crate) fn check_tracked_count(&self) -> Result<(), InputError> {
        let inputs = Channels { count: self.inputs.len(), kind: "input" };
        if self.tracked.len() <= inputs.count {
            return Ok(());
        }
        let names = self.outputs.iter().take(inputs.count).map(|it| format!("{:?}", it.name));
        let example = names.collect::<Vec<_>>().join(", ");
        let label =
            if self.tracked_is_stated { "too many" } else { "without `track`, all are tracked" };
        Err(InputError::new(format!(
            "{} outputs are tracked, but the plant has only {inputs}",
            self.tracked.len()
        ))
        .at(self.tracked_span.clone(), label)
        .with_help(format!(
            "list those that have a setpoint under [controller], as in track = [{example}]"
        )))
    }

    /// An integrator past that number is one that no input reaches, or no output sees.
    pub(crate) fn check_integrators(&self) -> Result<(), InputError> {
        let [inputs, outputs] = [(self.inputs.len(), "input"), (self.outputs.len(), "output")]
            .map(|(count, kind)| Channels { count, kind });
        let most = inputs.count.min(outputs.count);
        let integrating: Vec<&Fraction> =
            self.pre.iter().chain(&self.post).filter(|weight| weight.integrates()).collect();
        let Some(extra) = integrating.get(most) else { return Ok(()) };
        Err(InputError::new(format!(
            "{} weights have an integrator, but a plant with {inputs} and {outputs} allows only {most}",
            integrating.len()
        ))
        .at(extra.span.clone(), "one too many")
        .with_help("give the weights as lists, with an integrator only in the `post` of each tracked output"))
    }

    fn tracked_names(&self) -> String {
        let names = self.tracked.iter().map(|i| format!("`{}`", self.outputs[*i].name));
        names.collect::<Vec<_>>().join(" and ")
    }
}
