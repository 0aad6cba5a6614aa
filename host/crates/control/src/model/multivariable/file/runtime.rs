//! The keys that say how the controller runs, of which many go by channel.

use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;

use super::{Reader, only_single, refuse};
use crate::model::document::{Channels, Entry, Table};
use crate::model::file::runtime::{
    ESTIMATOR_KEYS, FAULT_KEYS, delay_samples, estimator, length, prefilter, safe_output,
};
use crate::model::multivariable::{Input, Output, Runtime};
use crate::model::{Prefilter, box_points};

/// `{}` and `inf` leave one channel of a list without a limit.
fn is_limit(entry: &Entry<'_>) -> bool {
    !entry.is_infinity() && !entry.table().is_ok_and(|table| table.entries().next().is_none())
}

impl Reader {
    /// Everything about the running controller, for the inputs and outputs with these `names`.
    pub(super) fn runtime(
        &mut self,
        top: &Table<'_>,
        controller: Option<&Table<'_>>,
        [input_names, output_names]: [Vec<String>; 2],
        [by_input, by_output]: [Channels; 2],
    ) -> Result<(Runtime, Vec<Input>, Vec<Output>), InputError> {
        refuse(Some(top), "actuator", "invert the actuator in your own code, after `step`")?;
        refuse(Some(top), "board", "the board has one sensor and one actuator; leave it out")?;
        let operating = top.section("operating_point", &["input", "output"])?;
        let scaling = top.section("scaling", &["measurement", "command"])?;
        let faults = top.section("faults", &FAULT_KEYS)?;
        let learning = top.section("estimator", &ESTIMATOR_KEYS)?;
        let [operating, scaling, faults, learning] =
            [&operating, &scaling, &faults, &learning].map(Option::as_ref);
        let runtime = self.common(controller, faults, learning)?;

        let mut inputs = Vec::new();
        for (j, name) in input_names.into_iter().enumerate() {
            let key =
                |table, key| Table::by_channel(table, key, by_input).map(|mut it| it[j].take());
            let range = key(controller, "output")?.filter(is_limit);
            let limits = range.as_ref().map(|entry| self.limits(entry, &runtime)).transpose()?;
            let (limits, moving_limits) = limits.unzip();
            let rate = key(controller, "rate_limit")?.filter(is_limit);
            let safe = key(faults, "safe_output")?;
            inputs.push(Input {
                name,
                limits,
                moving_limits: moving_limits.flatten(),
                rate_limit: rate.map(|entry| self.scope.positive(&entry)).transpose()?,
                safe: safe.map(|entry| safe_output(&entry, limits, &self.scope)).transpose()?,
                operating: self.offset(key(operating, "input")?)?,
                command: self.scale(key(scaling, "command")?)?,
            });
        }
        if let Some(entry) = faults.and_then(|table| table.get("safe_output")) {
            self.check_safe_length(&entry, &inputs, &runtime)?;
        }

        let mut outputs = Vec::new();
        for (i, name) in output_names.into_iter().enumerate() {
            let key =
                |table, key| Table::by_channel(table, key, by_output).map(|mut it| it[i].take());
            let (range, noise) = (key(faults, "measurement")?, key(learning, "noise")?);
            outputs.push(Output {
                name,
                plausible: range.filter(is_limit).map(|it| self.scope.range(&it)).transpose()?,
                operating: self.offset(key(operating, "output")?)?,
                measurement: self.scale(key(scaling, "measurement")?)?,
                noise: noise.map(|entry| self.scope.positive(&entry)).transpose()?,
            });
        }
        Ok((runtime, inputs, outputs))
    }

    /// What holds for all channels at once.
    fn common(
        &mut self,
        controller: Option<&Table<'_>>,
        faults: Option<&Table<'_>>,
        learning: Option<&Table<'_>>,
    ) -> Result<Runtime, InputError> {
        refuse(controller, "wrap", "unwrap the angle in your own code, before `step`")?;
        refuse(controller, "feedforward", "give the loop your own inputs with `feed`")?;
        let key = |key| controller.and_then(|table| table.get(key));
        let rubs = learning.and_then(|table| table.get("friction"));
        if let Some(entry) = rubs.filter(|entry| !matches!(entry.boolean(), Ok(false))) {
            return Err(only_single("`friction`", entry.key_span, "leave it out"));
        }
        let mut runtime = Runtime { delay_samples: 1.0, ..Runtime::default() };
        if let Some(entry) = key("output_length") {
            self.formula(&entry.formula()?)?;
            runtime.length = Some(length(&entry, &mut self.scope)?.1);
        }
        if let Some(entry) = key("prefilter") {
            // `true` is the observer's in every version, since that is the only one there is.
            runtime.prefilter = Some(prefilter(&entry, 2)?);
            if runtime.prefilter == Some(Prefilter::Static) {
                return Err(only_single("a static prefilter", entry.span(), "write true or false"));
            }
        }
        let scope = &self.scope;
        if let Some(entry) = key("sample_rate") {
            runtime.sample_rate = Some((scope.positive(&entry)?, entry.span()));
        }
        if let Some(entry) = key("delay_samples") {
            runtime.delay_samples = delay_samples(&entry, false, scope)?;
        }
        let positive = |table: Option<&Table<'_>>, key| {
            table.map_or(Ok(None), |table| table.optional(key, |entry| scope.positive(entry)))
        };
        Ok(Runtime {
            span: controller.map(|table| table.span.clone()).unwrap_or_default(),
            anti_windup: positive(controller, "anti_windup")?,
            invalid_after: positive(faults, "invalid_after")?,
            stuck_after: positive(faults, "stuck_after")?,
            saturated_after: positive(faults, "saturated_after")?,
            estimator: learning.map(|table| estimator(table, scope)).transpose()?,
            ..runtime
        })
    }

    /// One input's range. A vector that is too long is drawn towards 0, which must then be in range.
    fn limits(
        &mut self,
        entry: &Entry<'_>,
        runtime: &Runtime,
    ) -> Result<([f64; 2], Option<[RationalFunction; 2]>), InputError> {
        let (widest, moving) = self.scope.moving_range(entry)?;
        for end in moving.iter().flatten() {
            self.conditions.require(end.denominator(), entry.span(), "a denominator vanishes");
        }
        let symbols = &self.scope.symbols;
        let room = |point: &[f64]| {
            let at = |end: &RationalFunction| end.evaluate_f64(&symbols.values(point));
            let [min, max] = moving.as_ref().map_or(widest, |ends| ends.each_ref().map(at));
            max.min(-min)
        };
        if runtime.length.is_some() && box_points::least(symbols, room).0 < 0.0 {
            return Err(entry
                .error(
                    "with `output_length`, each range of `output` must contain 0",
                    "this does not",
                )
                .with_help("widen the range, or leave one of the two keys out"));
        }
        Ok((widest, moving))
    }

    fn check_safe_length(
        &self,
        entry: &Entry<'_>,
        inputs: &[Input],
        runtime: &Runtime,
    ) -> Result<(), InputError> {
        let Some(length) = &runtime.length else { return Ok(()) };
        let symbols = &self.scope.symbols;
        let (least, _) = box_points::least(symbols, |at| length.evaluate_f64(&symbols.values(at)));
        let safe = inputs.iter().filter_map(|input| input.safe).fold(0.0, f64::hypot);
        if safe > least {
            let label = format!("of length {}", figures(safe, 6));
            return Err(entry
                .error("the safe output is longer than `output_length`", label)
                .with_help(format!("keep it within {}", figures(least, 6))));
        }
        Ok(())
    }

    fn offset(&mut self, entry: Option<Entry<'_>>) -> Result<RationalFunction, InputError> {
        entry.map_or(Ok(RationalFunction::zero()), |entry| self.formula(&entry.formula()?))
    }

    fn scale(&mut self, entry: Option<Entry<'_>>) -> Result<RationalFunction, InputError> {
        let Some(entry) = entry else { return Ok(RationalFunction::one()) };
        let scale = self.formula(&entry.formula()?)?;
        self.conditions.require(scale.numerator(), entry.span(), "the scale is zero");
        Ok(scale)
    }
}
