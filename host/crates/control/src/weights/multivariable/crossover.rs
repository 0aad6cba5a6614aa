//! Diagonal weights for a crossover frequency.
//!
//! Every shape is balanced, scaled until the slowest loop has a gain of 1 at that frequency, and judged
//! at the nominal point. The best get gains that follow the parameters, and are judged at corners too.

use loopsmith_math::algebra::polynomial::{Polynomial, RationalFunction};
use loopsmith_math::error::InputError;
use loopsmith_math::expr::Kind;

use super::balance::{Balance, Outputs, integrates_in_pre};
use super::judge::{Judge, Verdict, Weights};
use super::lag::{self, ON_CHIP};
use crate::model::file::Crossover;
use crate::model::multivariable::{Chosen, Design, Draft, MAX_STATES, System};
use crate::model::{Fraction, box_points};
use crate::synthesis::multivariable::check_structure;
use crate::weights::schedule::Factors;
use crate::weights::second_rule::{CORNER_ALLOWANCE, LAST_RESORTS, below_nyquist, boost};
use crate::weights::shapes::{SHAPES, scaled, shape_text, weight};

/// Beside outputs that are not tracked, the tracked ones are tried at these shares of crossover.
const PACES: [f64; 5] = [1.0, 0.5, 0.25, 0.125, 0.0625];
/// How much those others count, if the plant's own gain weighs them.
const HELPING: [f64; 2] = [1.0, 0.3];
/// What it costs to be one shape later in the list, to halve the pace, and to disregard `faults.measurement`.
const PRICES: [f64; 3] = [1.02, 1.1, 1.5];
/// Other gains are tried if no plan costs less than this at the one that gives the crossover.
const ACCEPTABLE: f64 = 1.5;
/// The most plans that are judged at the corners.
const FINALISTS: usize = 10;
/// A corner that is unstable costs this much. A later check refuses it, with its cause.
const UNSTABLE: f64 = 1e3;

/// Weights that are settled but for a common gain.
struct Plan<'a> {
    /// What follows the gain of each `pre`, and then of each `post`.
    texts: Vec<String>,
    balance: Balance<'a>,
    /// The factor by which it has to be better than the first plan.
    price: f64,
}

/// What the choice of one design's weights works from.
struct Chooser<'a> {
    draft: &'a Draft,
    asked: &'a Crossover,
    /// The first is nominal.
    landmarks: Vec<Vec<f64>>,
    nominal: Vec<f64>,
    period: Option<f64>,
}

/// Gives the draft its weights.
pub(super) fn choose(asked: &Crossover, draft: &mut Draft) -> Result<(), InputError> {
    // A fault of the plant would otherwise show only as a want of weights.
    check_structure(&draft.design)?;
    let symbols = &draft.scope.symbols;
    let (lowest, point) =
        box_points::least(symbols, |at| asked.formula.evaluate_f64(&symbols.values(at)));
    if lowest <= 0.0 {
        return Err(InputError::new(format!(
            "`crossover` is not above 0 {}",
            symbols.describe(&point)
        ))
        .at(asked.span.clone(), "here")
        .with_help("keep it above 0 all over the box"));
    }
    let (landmarks, nominal) = (box_points::landmarks(symbols), symbols.values(&symbols.nominal()));
    let rate =
        draft.design.runtime.sample_rate.as_ref().map(|it| it.0).filter(|_| draft.for_sampled);
    below_nyquist(asked, asked.formula.evaluate_f64(&nominal), rate)?;
    let chooser = Chooser { draft, asked, landmarks, nominal, period: rate.map(f64::recip) };
    *draft = chooser.best()?.ok_or_else(|| {
        InputError::new("no diagonal weights with integrators give this plant a stable loop near that crossover")
            .at(asked.span.clone(), "here")
            .with_help("the plant may have an unstable pole too fast for its lag, or too many states; or a fixed gamma is too small. Change the crossover, or write `pre` and `post` yourself")
    })?;
    Ok(())
}

fn cost(Verdict { fragility, miss }: Verdict) -> f64 {
    fragility * miss
}

impl<'a> Chooser<'a> {
    fn best(&self) -> Result<Option<Draft>, InputError> {
        let plans = self.plans()?;
        let mut ranked: Vec<_> = plans.iter().flat_map(|plan| self.tried(plan, &[])).collect();
        if ranked.iter().all(|(cost, ..)| *cost > ACCEPTABLE) {
            ranked.extend(plans.iter().flat_map(|plan| self.tried(plan, &LAST_RESORTS)));
        }
        ranked.sort_by(|x, y| x.0.total_cmp(&y.0));
        let (factors, mut best) = (self.factors(), None::<(f64, Draft)>);
        for (at_nominal, plan, boost) in ranked.into_iter().take(FINALISTS) {
            // The corners only add to a cost.
            if best.as_ref().is_some_and(|(least, _)| *least <= at_nominal) {
                break;
            }
            let draft = self.written_out(plan, boost, &factors)?;
            let Some(cost) = self.over_the_box(&draft, plan) else { continue };
            if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, draft));
            }
        }
        Ok(best.map(|(_, draft)| draft))
    }

    /// The ways to weigh the outputs, each with its price.
    fn weighings(&self) -> Vec<(Outputs, f64)> {
        let Design { outputs, tracked, .. } = &self.draft.design;
        let has_helpers = tracked.len() < outputs.len();
        let own = |price: f64| {
            let all = HELPING.iter().take(if has_helpers { HELPING.len() } else { 1 });
            all.map(move |helping| (Outputs::OwnGain { helping: *helping }, price))
        };
        let half = |[min, max]: [f64; 2]| (max - min) / 2.0;
        match (&self.draft.ranges, outputs.iter().map(|it| it.plausible.map(half)).collect()) {
            _ if !self.draft.written_weights[1].is_empty() => {
                vec![(Outputs::Ranges(vec![1.0; outputs.len()]), 1.0)]
            }
            (Some(ranges), _) => vec![(Outputs::Ranges(ranges.clone()), 1.0)],
            (None, Some(ranges)) => {
                let others = own(PRICES[2]).filter(|_| has_helpers);
                [(Outputs::Ranges(ranges), 1.0)].into_iter().chain(others).collect()
            }
            (None, None) => own(1.0).collect(),
        }
    }

    /// Every shape at every pace, with every weighing. None takes the design off the chip if another fits it.
    fn plans(&self) -> Result<Vec<Plan<'a>>, InputError> {
        let (design, mut scope) = (&self.draft.design, self.draft.scope.clone());
        let (m, p) = (design.inputs.len(), design.outputs.len());
        let is_written = design.post.iter().any(Fraction::integrates);
        let paces = if design.tracked.len() < p && !is_written { &PACES[..] } else { &[1.0] };
        let mut plans = Vec::<Plan<'_>>::new();
        for (halvings, pace) in paces.iter().enumerate() {
            for (index, (zeros, poles)) in SHAPES.iter().enumerate() {
                let text = |zeros: &[f64], integrates, poles: &[f64]| {
                    shape_text(zeros, integrates, poles, &self.asked.formula, &scope.symbols)
                };
                // The first zero belongs to the integrator.
                let (first, others) = zeros.split_at(zeros.len().min(1));
                let first: Vec<f64> = first.iter().map(|zero| zero * pace).collect();
                let (lead, integrator) = (text(others, false, poles), text(&first, true, &[]));
                let mut texts = [vec![lead; m], vec![String::new(); p]].concat();
                match () {
                    () if is_written => {}
                    () if integrates_in_pre(design) => texts[..m].fill(text(zeros, true, poles)),
                    () => design.tracked.iter().for_each(|i| texts[m + i].clone_from(&integrator)),
                }
                if plans.iter().any(|plan| plan.texts == texts) {
                    continue;
                }
                let mut bare =
                    |text: &String| weight(&format!("1{text}"), &self.asked.span, &mut scope);
                let pre = bare(&texts[0])?;
                let post: Vec<Fraction> = texts[m..].iter().map(bare).collect::<Result<_, _>>()?;
                let price = PRICES[0].powi(index as i32) * PRICES[1].powi(halvings as i32);
                plans.extend(self.weighings().into_iter().map(|(outputs, more)| {
                    let (pre, post, crossover) = (pre.clone(), post.clone(), &self.asked.formula);
                    let balance = Balance { design, crossover, pre, post, pace: *pace, outputs };
                    Plan { texts: texts.clone(), balance, price: price * more }
                }));
            }
        }
        let states = |Plan { balance, .. }: &Plan<'_>| {
            let post = balance.post.iter().chain(&design.post).map(Fraction::order).sum::<usize>();
            design.model.states() + m * balance.pre.order() + post
        };
        let fits = plans.iter().any(|plan| states(plan) <= ON_CHIP);
        plans.retain(|plan| states(plan) <= if fits { ON_CHIP } else { MAX_STATES });
        Ok(plans)
    }

    fn judge<'b>(
        &self,
        draft: &'b Draft,
        model: &System,
        point: &'b [f64],
        loops: usize,
    ) -> Judge<'b> {
        let (design, values) = (&draft.design, draft.scope.symbols.values(point));
        let omega = self.asked.formula.evaluate_f64(&values);
        Judge { design, point, model: model.at(&values), period: self.period, omega, loops }
    }

    /// The nominal cost of a plan at these multiples of its balanced gain, or else at the one that gives the crossover.
    fn tried<'b>(&self, plan: &'b Plan<'a>, boosts: &[f64]) -> Vec<(f64, &'b Plan<'a>, f64)> {
        let (design, balance) = (&self.draft.design, &plan.balance);
        let pre = vec![balance.pre.clone(); design.inputs.len()];
        let post = balance.post.iter().zip(&design.post).map(|(own, written)| own.times(written));
        let Ok(post) = post.collect::<Result<Vec<_>, _>>() else { return Vec::new() };
        let states = pre.iter().chain(&post).map(Fraction::order).sum();
        let omega = self.asked.formula.evaluate_f64(&self.nominal);
        let model = lag::at_crossover(self.draft, omega, states);
        let model = model.as_ref().unwrap_or(&design.model);
        let judge = self.judge(self.draft, model, &self.landmarks[0], balance.loops());
        let weights = Weights::at([&pre, &post], &self.nominal);
        let gains = balance.gains(&self.nominal, &self.nominal);
        let trial = |boost: f64| {
            let mut gains = gains.clone();
            gains[..pre.len()].iter_mut().for_each(|gain| *gain *= boost);
            judge.trial(&weights, &gains)
        };
        let found = boosts.is_empty().then(|| boost(|boost| Some(judge.gain(&trial(boost)?))));
        let judged =
            |boost: f64| Some((plan.price * cost(judge.verdict(&trial(boost)?)?), plan, boost));
        boosts.iter().copied().chain(found.flatten()).filter_map(judged).collect()
    }

    /// The factors of the plant's formulas, of the limits and of the crossover.
    fn factors(&self) -> Factors {
        let Design { plant, inputs, runtime, .. } = &self.draft.design;
        let System { a, b, c, d } = &plant.states;
        let limits =
            inputs.iter().flat_map(|it| it.moving_limits.iter().flatten().chain([&it.command]));
        let formulas = [a, b, c, d].into_iter().flatten().flatten().chain(limits);
        let formulas = formulas.chain(&runtime.length).chain([&self.asked.formula]);
        let parts = formulas.flat_map(|it: &RationalFunction| [it.numerator(), it.denominator()]);
        let mut parts: Vec<Polynomial> =
            parts.filter(|part| !part.is_constant()).map(Polynomial::primitive_part).collect();
        parts.sort();
        parts.dedup();
        Factors::new(&self.draft.scope.symbols, &parts)
    }

    /// The draft with a plan's weights, whose gains follow the parameters.
    fn written_out(
        &self,
        plan: &Plan<'_>,
        boost: f64,
        factors: &Factors,
    ) -> Result<Draft, InputError> {
        let (mut draft, m) = (self.draft.clone(), self.draft.design.inputs.len());
        let gains = |values: &[f64]| plan.balance.gains(values, &self.nominal);
        let schedules = factors.follow_each(&self.draft.scope.symbols, gains);
        let mut texts = Vec::new();
        for (k, (gain, schedule)) in gains(&self.nominal).into_iter().zip(schedules).enumerate() {
            let constant = if k < m { boost } else { 1.0 } * gain / schedule.nominal;
            let written = k.checked_sub(m).and_then(|i| draft.written_weights[1].get(i));
            let written = match written.map(|formula| (formula.kind(), formula.to_string())) {
                Some((Kind::Sum(_) | Kind::Neg(_), text)) => format!("*({text})"),
                Some((_, text)) if text != "1" => format!("*{text}"),
                _ => String::new(),
            };
            texts.push(scaled(constant, &(schedule.text + &plan.texts[k] + &written)));
        }
        let weights = texts.iter().map(|text| weight(text, &self.asked.span, &mut draft.scope));
        draft.design.pre = weights.collect::<Result<_, _>>()?;
        let post = draft.design.pre.split_off(m);
        for (own, chosen) in draft.design.post.iter_mut().zip(post) {
            let span = if own.span.is_empty() { chosen.span.clone() } else { own.span.clone() };
            *own = Fraction { span, ..chosen };
        }
        let (crossover, post) = (self.asked.formula.clone(), texts.split_off(m));
        draft.design.chosen = Some(Chosen { crossover, pre: texts, post });
        draft.design.symbols = draft.scope.symbols.clone();
        Ok(draft)
    }

    /// The cost of a draft's weights at the landmarks; `None` unless the nominal loop is stable.
    fn over_the_box(&self, draft: &Draft, plan: &Plan<'_>) -> Option<f64> {
        let Design { pre, post, model, symbols, .. } = &draft.design;
        let lagging = lag::model(draft);
        let verdict = |point: &Vec<f64>| {
            let model = lagging.as_ref().unwrap_or(model);
            let judge = self.judge(draft, model, point, plan.balance.loops());
            let weights = Weights::at([pre, post], &symbols.values(point));
            judge.verdict(&judge.trial(&weights, &vec![1.0; pre.len() + post.len()])?)
        };
        let nominal = verdict(&self.landmarks[0])?;
        let at_corner =
            |point| verdict(point).map_or(UNSTABLE, |it| it.fragility / CORNER_ALLOWANCE);
        let fragility = self.landmarks[1..].iter().map(at_corner).fold(nominal.fragility, f64::max);
        Some(plan.price * cost(Verdict { fragility, ..nominal }))
    }
}
