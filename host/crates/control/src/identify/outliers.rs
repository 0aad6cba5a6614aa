//! Samples that the plant cannot have made: a lost digit, or a sensor's code for an error.
//!
//! A suspect is a short run that leaps away from its neighbours and back. A linear regression on
//! all other rows then judges it: it is an outlier if the equation misses by far around it, and no
//! longer does with the run bridged. So a real pulse, which the output follows, is none.

use std::ops::Range;

use loopsmith_math::dense::{self, Matrix, Qr};

use super::Orders;

/// A suspect leaps by more than this many times the upper quartile of its column's steps,
const LEAP: f64 = 3.0;
/// and by more than this share of the range in which nine samples in ten lie.
const NOTICEABLE: f64 = 0.03;
/// A leap within that range is at least this share of the value, as a lost digit's is.
const GROSS: f64 = 0.2;
/// A run is at most this long, unless it repeats one value.
const SHORT: usize = 3;
/// An outlier makes the equation miss by this many times its usual error,
const FAR: f64 = 8.0;
/// and bridging it leaves less than this share of the squared misses around it.
const MENDED: f64 = 0.25;
/// A leap of the output may be the answer to one of the input that is up to this many samples older.
const ANSWER: usize = 20;
/// The regression's most past outputs, inputs and powers.
const MOST: [usize; 3] = [4, 8, 3];

/// Samples in a row that are wrong in one column.
#[derive(Clone, Debug, PartialEq)]
pub struct Outlier {
    /// 0 for the input, and 1 for the output.
    pub column: usize,
    /// Their indices.
    pub run: Range<usize>,
    /// The mean of their neighbours.
    pub expected: f64,
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let at = (share * values.len() as f64) as usize;
    if at < values.len() { *values.select_nth_unstable_by(at, f64::total_cmp).1 } else { 0.0 }
}

fn suspects(samples: &[Option<[f64; 2]>], column: usize) -> Vec<Outlier> {
    let at = |t: usize| Some(samples.get(t).copied()??[column]);
    let steps: Vec<f64> =
        (1..samples.len()).filter_map(|t| Some((at(t)? - at(t - 1)?).abs())).collect();
    let values: Vec<f64> = (0..samples.len()).filter_map(at).collect();
    let range = quantile(values.clone(), 0.95) - quantile(values, 0.05);
    // An output that rests between the counts of a converter leaps by one or two of them.
    let count = steps.iter().copied().filter(|it| *it > 0.0).fold(f64::INFINITY, f64::min);
    let usual = quantile(steps, 0.75).max(if column == 1 { count } else { 0.0 });
    let (leap, mut found, mut from) = ((LEAP * usual).max(NOTICEABLE * range), Vec::new(), 0);
    while from < samples.len() {
        let (first, before) = (at(from), from.checked_sub(1).and_then(at));
        let leaps = |first: &f64| before.is_none_or(|it| (first - it).abs() > leap);
        let suspect = first.filter(leaps).and_then(|first| {
            let same = (from..).take_while(|t| at(*t) == Some(first)).count();
            let long = (column == 1 && same > SHORT).then_some(same);
            (1..=SHORT).chain(long).find_map(|length| {
                let (run, after) = (from..from + length, at(from + length));
                let sides = [before.or(after)?, after.or(before)?];
                let beyond = |sign: f64| {
                    run.clone().all(|t| {
                        sides.iter().all(|side| at(t).is_some_and(|it| sign * (it - side) > leap))
                    })
                };
                // At an end of the data, a longer run may as well be the start of a step.
                let bounded =
                    length == 1 || length == same && column == 1 || before.and(after).is_some();
                let leap = (first - sides[0]).abs();
                let gross = leap > range.min(GROSS * first.abs().max(sides[0].abs()));
                (bounded && gross && (beyond(1.0) || beyond(-1.0))).then(|| Outlier {
                    column,
                    run,
                    expected: sides[0].midpoint(sides[1]),
                })
            })
        });
        from = suspect.as_ref().map_or(from + 1, |it| it.run.end + 1);
        found.extend(suspect);
    }
    found
}

/// The outliers among some thousands of samples, where `None` is a gap, for a model of about these orders.
pub fn outliers(samples: &[Option<[f64; 2]>], orders: Orders) -> Vec<Outlier> {
    let all = [suspects(samples, 0), suspects(samples, 1)].concat();
    if all.is_empty() {
        return all;
    }
    let (mut clean, mut mended) = (samples.to_vec(), samples.to_vec());
    all.iter().for_each(|suspect| clean[suspect.run.clone()].fill(None));
    let [na, nb, degree] =
        [orders.na.clamp(1, MOST[0]), orders.nb.min(MOST[1]), orders.degree.min(MOST[2])];
    let memory = na.max(orders.delay + nb - 1);
    let centre = clean.iter().flatten().next().copied().unwrap_or_default();
    let row = |samples: &[Option<[f64; 2]>], t: usize| {
        let at = |lag: usize, k: usize| Some(samples[t.checked_sub(lag)?]?[k] - centre[k]);
        let inputs = (orders.delay..orders.delay + nb)
            .flat_map(|lag| (1..=degree as i32).map(move |power| Some(at(lag, 0)?.powi(power))));
        [Some(1.0)]
            .into_iter()
            .chain(inputs)
            .chain((0..=na).rev().map(|lag| at(lag, 1)))
            .collect::<Option<Vec<f64>>>()
    };
    let rows: Vec<Vec<f64>> = (0..samples.len()).filter_map(|t| row(&clean, t)).collect();
    let count = 1 + nb * degree + na;
    if rows.len() < 3 * count {
        return Vec::new();
    }
    let outputs: Vec<f64> = rows.iter().map(|row| row[count]).collect();
    let regressors = Matrix::from_fn(rows.len(), count, |i, j| rows[i][j]);
    let (weights, misses) = Qr::new(regressors, 1e-7).least_squares(&outputs);
    let usual = dense::norm(&misses).max(1e-6 * dense::norm(&outputs))
        / ((rows.len() - count) as f64).sqrt();
    // If the input moves only in pulses, the other rows do not show its effect.
    let blind = weights[1..count - na].iter().all(|it| *it == 0.0);
    let around = |run: &Range<usize>| run.start..samples.len().min(run.end + memory);
    let miss = |row: Vec<f64>| row[count] - dense::dot(&row[..count], &weights);
    let pulses: Vec<usize> =
        all.iter().filter(|it| blind && it.column == 0).map(|it| it.run.start).collect();
    let shows = |it: &Outlier| {
        let answers = |pulse: &usize| (*pulse..=pulse + memory.max(ANSWER)).contains(&it.run.start);
        around(&it.run).filter_map(|t| row(samples, t)).any(|row| miss(row).abs() > FAR * usual)
            && !pulses.iter().any(answers)
    };
    let (shown, mut found): (Vec<Outlier>, _) =
        (all.into_iter().filter(shows).collect(), Vec::<Outlier>::new());
    // While one suspect is judged the others are bridged, but for the input's, which may be real.
    for suspect in shown.iter().filter(|it| it.column == 1) {
        mended[suspect.run.clone()].iter_mut().flatten().for_each(|it| it[1] = suspect.expected);
    }
    let leaps: Vec<usize> =
        shown.iter().filter(|it| it.column == 1).map(|it| it.run.start).collect();
    // A leap of the output just after one of the input is cause enough for the misses there.
    let is_followed = |it: &Outlier| {
        it.column == 0
            && leaps.iter().any(|t| (it.run.start + 1..=it.run.start + memory).contains(t))
    };
    for suspect in shown.into_iter().filter(|it| !is_followed(it)) {
        let Outlier { column, ref run, expected } = suspect;
        let mut misses = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            run.clone().for_each(|t| mended[t].iter_mut().for_each(|it| it[column] = value(t)));
            around(run).filter_map(|t| row(&mended, t)).map(miss).collect()
        };
        let real = |t: usize| samples[t].map_or(expected, |it| it[column]);
        let (with, without) = (misses(&real), misses(&|_| expected));
        if dense::largest(&with) > FAR * usual
            && dense::dot(&without, &without) < MENDED * dense::dot(&with, &with)
        {
            found.push(suspect);
        } else {
            misses(&real);
        }
    }
    found.sort_by_key(|it| it.run.start);
    found
}

#[cfg(test)]
mod tests {
    use super::{Orders, outliers};
    use crate::identify::tests::{generate, normal};

    /// A motor's log, whose input takes a new value with this chance.
    fn log(rows: usize, pole: f64, chance: f64) -> Vec<Option<[f64; 2]>> {
        let mut u = 150.0;
        let log = generate([&[-pole], &[1.0], &[10.0 * (1.0 - pole)]], 1, rows, |random| {
            u = if random.f64() < chance { f64::from(random.u8(130..170)) } else { u };
            [u, normal(random)]
        });
        log.into_iter().skip(150).map(Some).collect()
    }

    #[test]
    fn lost_digits_and_error_codes_are_found_and_nothing_else() {
        for rows in 400..460 {
            let sound = log(rows, [0.0, 0.5, 0.95][rows % 3], [0.02, 0.1, 0.3, 1.0][rows % 4]);
            assert_eq!(outliers(&sound, Orders::new(1, 1, 1)), [], "{rows}");
            let last = sound.len() - 1;
            let faults = [
                (1, 90..91, 152.0),
                (1, 90..99, -127.0),
                (1, 0..1, 52.0),
                (1, last..last + 1, 15.0),
                (0, 90..91, 15.0),
                (0, 90..92, 65_535.0),
            ];
            for (column, run, value) in
                faults.into_iter().filter(|it| it.1.start > 0 || rows % 3 == 2)
            {
                let mut spoilt = sound.clone();
                spoilt[run.clone()].iter_mut().flatten().for_each(|sample| sample[column] = value);
                let found = outliers(&spoilt, Orders::new(1, 1, 1));
                assert!(found.len() == 1 && found[0].run == run, "{rows}, {run:?}: {found:?}");
            }
        }
    }

    #[test]
    fn pulses_that_the_output_follows_are_none() {
        for rows in 300..310 {
            let log = generate([&[-0.1 * (rows % 5) as f64], &[1.0], &[5.0]], 1, rows, |random| {
                [f64::from(random.u8(..30) == 0), 0.01 * normal(random)]
            });
            let log: Vec<_> = log.into_iter().map(Some).collect();
            assert_eq!(outliers(&log, Orders::new(1, 1, 1)), []);
        }
    }
}
