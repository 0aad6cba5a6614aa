//! One pass over a log: its rows go to the caller, screened for outliers, and the first are kept.

use std::io::Read;
use std::path::Path;

use loopsmith_control::identify::{Orders, Record, outliers};
use loopsmith_math::error::InputError;
use loopsmith_math::number::figures;
use loopsmith_math::progress::Progress;

use crate::cli::identify::warnings::{Warnings, in_file};
use crate::files::log::{Log, Row};

/// The first rows of a log, which are kept for the plot and the test of the residuals.
const KEPT_ROWS: usize = 20_000;
/// The first samples of a log, to which a free run is fitted.
const RUN_SAMPLES: usize = 2_000_000;
/// Rows that are screened together. The last block has up to twice as many.
const BLOCK: usize = 1 << 12;
/// The most outliers that a warning lists.
const LISTED: usize = 8;

/// What is kept of a log after it has been read.
pub(super) struct Excerpt {
    pub names: [String; 2],
    pub rows: Vec<Row>,
    pub whole: bool,
    /// Empty unless a free run is to be fitted.
    pub record: Record,
    /// The warning about outliers that are still in it.
    pub spoilt: Option<String>,
}

/// How to read.
pub(super) struct Reading {
    /// The orders by which outliers are judged.
    pub orders: Orders,
    pub skip_outliers: bool,
    pub keep_record: bool,
}

/// The outliers so far: how many, the lines of the first few, and what is wrong with the very first.
#[derive(Default)]
struct Suspects {
    count: usize,
    lines: Vec<String>,
    first: Option<String>,
}

impl Suspects {
    fn warning(self, skipped: bool) -> Option<String> {
        let (first, lines) = (self.first?, self.lines.join(","));
        let more = if self.count > LISTED { " and more" } else { "" };
        let others = match self.count {
            1 => String::new(),
            count => format!(", the first of {count} (lines {lines}{more})"),
        };
        let remedy = match (skipped, more) {
            (true, _) => ", so the fit goes around it".into(),
            (false, "") => {
                format!(": pass --skip-outliers or --skip-lines {lines} to fit around it")
            }
            (false, _) => ": pass --skip-outliers to fit around them".into(),
        };
        Some(format!("{first}. It looks like a lost digit or an error code{others}{remedy}"))
    }
}

impl Reading {
    fn screen(
        &self,
        samples: &mut [Option<[f64; 2]>],
        lines: &[u64],
        names: &[String; 2],
        suspects: &mut Suspects,
    ) {
        for outlier in outliers(samples, self.orders) {
            let (first, last) = (lines[outlier.run.start], lines[outlier.run.end - 1]);
            let value = samples[outlier.run.start].map_or(f64::NAN, |it| it[outlier.column]);
            suspects.first.get_or_insert_with(|| {
                let [value, expected] = [figures(value, 8), figures(outlier.expected, 4)];
                format!(
                    "line {first}: `{}` is {value} among values near {expected}",
                    names[outlier.column]
                )
            });
            suspects.count += 1;
            if suspects.count <= LISTED {
                suspects.lines.push(if first == last {
                    first.to_string()
                } else {
                    format!("{first}:{last}")
                });
            }
            if self.skip_outliers {
                samples[outlier.run].fill(None);
            }
        }
    }

    /// Passes every row to `take`, and adds what there is to say about them to `warnings`.
    pub fn read(
        &self,
        mut log: Log<impl Read>,
        path: &Path,
        warnings: &mut Warnings,
        take: &mut dyn FnMut(Row),
    ) -> Result<Excerpt, InputError> {
        warnings.context.stage("reading rows", None);
        let (names, mut rows, mut record) = (log.names(), Vec::new(), Record::default());
        let (mut samples, mut lines, mut suspects) = (Vec::new(), Vec::new(), Suspects::default());
        let (mut count, mut ended) = (0, false);
        while !ended {
            match log.next_row().map_err(|error| in_file(path, error))? {
                Some(row) => {
                    samples.push(if let Row::Sample(sample) = row { Some(sample) } else { None });
                    lines.push(log.line());
                }
                None => ended = true,
            }
            let block = match samples.len() {
                all if ended => all,
                all if all == 2 * BLOCK => BLOCK,
                _ => continue,
            };
            self.screen(&mut samples[..block], &lines, &names, &mut suspects);
            lines.drain(..block);
            for row in samples.drain(..block).map(|it| it.map_or(Row::Gap, Row::Sample)) {
                take(row);
                rows.extend((rows.len() < KEPT_ROWS).then_some(row));
                match row {
                    Row::Sample([input, output])
                        if self.keep_record && record.samples() < RUN_SAMPLES =>
                    {
                        record.push(input, output)
                    }
                    _ => record.gap(),
                }
            }
            count += block;
            warnings.context.advance(block as u64);
        }
        warnings.about(path, log.finish().map_err(|error| in_file(path, error))?);
        let outliers = suspects.warning(self.skip_outliers);
        warnings.about(path, outliers.clone());
        let long = record.samples() == RUN_SAMPLES && count > RUN_SAMPLES;
        warnings.about(
            path,
            long.then(|| format!("the free run covers only the first {RUN_SAMPLES} samples")),
        );
        let spoilt = outliers.filter(|_| !self.skip_outliers);
        Ok(Excerpt { names, whole: count == rows.len(), rows, record, spoilt })
    }
}
