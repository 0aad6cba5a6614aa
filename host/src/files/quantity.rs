//! What the name of a column says: its quantity, and its unit.

use std::f64::consts::TAU;

/// What a column of a frequency response holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The frequency.
    Frequency,
    /// The gain, in dB or as a ratio.
    Gain,
    /// The phase.
    Phase,
    /// The real part.
    Real,
    /// The imaginary part.
    Imaginary,
    /// The coherence, from 0 to 1.
    Coherence,
}

/// The words of a name, in lower case. `FreqHz` has two, and `°` is one.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = name.replace(['°', 'º'], " deg ").replace('%', " percent ");
    spaced = spaced.replace("mHz", " millihertz ").to_lowercase();
    let all =
        spaced.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    let parts = |word: &str| {
        let starts = ["frequency", "freq", "magnitude", "mag", "gain", "phase"];
        let unit = |rest: &&str| ["hz", "khz", "db", "deg", "rad"].contains(rest);
        match starts
            .iter()
            .find_map(|start| word.strip_prefix(start).filter(unit).map(|rest| [*start, rest]))
        {
            Some(two) => two.map(String::from).to_vec(),
            None => vec![word.to_owned()],
        }
    };
    all.flat_map(parts).collect()
}

/// Whether one of the words is in `list`, where a final `*` stands for any ending.
pub(super) fn says(words: &[String], list: &str) -> bool {
    let is = |word: &String, entry: &str| {
        entry.strip_suffix('*').map_or(word == entry, |start| word.starts_with(start))
    };
    list.split(' ').any(|entry| words.iter().any(|word| is(word, entry)))
}

/// The rad/s in the unit of frequency that a name gives.
pub(super) fn frequency_unit(name: &str) -> Option<f64> {
    let units = [
        ("millihertz", 1e-3 * TAU),
        ("hz hertz cps", TAU),
        ("khz", 1e3 * TAU),
        ("mhz", 1e6 * TAU),
        ("ghz", 1e9 * TAU),
        ("rpm cpm", TAU / 60.0),
        ("krad", 1e3),
        ("rad rads radian* omega ω w", 1.0),
    ];
    let words = words(name);
    units.into_iter().find(|(list, _)| says(&words, list)).map(|(_, size)| size)
}

impl Quantity {
    /// That of a column with this name. `Gain: Phase (°)` is a phase.
    pub(super) fn of(name: &str) -> Option<Self> {
        let lists = [
            (Self::Coherence, "coh* kohärenz"),
            (Self::Phase, "phas* fase"),
            (Self::Imaginary, "imag* im"),
            (Self::Real, "real* re"),
            (Self::Gain, "gain mag magn* ampl* amp betrag verstärkung modul* abs db"),
            (Self::Frequency, "freq* fréq* frec* f omega ω w hz khz mhz"),
            (Self::Phase, "angle ang arg phi φ ph theta winkel deg degree*"),
        ];
        let words = words(name);
        let found = lists.into_iter().find(|(_, list)| says(&words, list)).map(|(it, _)| it);
        found.or((name.matches('|').count() == 2).then_some(Self::Gain))
    }
}

/// If these are the columns of a frequency response, that of its frequency.
pub(super) fn frequency_column(names: &[String]) -> Option<usize> {
    let find = |wanted| names.iter().position(|name| Quantity::of(name) == Some(wanted));
    let polar = find(Quantity::Gain).and(find(Quantity::Phase));
    polar.or(find(Quantity::Real).and(find(Quantity::Imaginary))).and(find(Quantity::Frequency))
}

/// The seconds in a unit of time.
pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    let units = [
        ("ns nanos nanosecond*", 1e-9),
        ("us µs μs usec micros microsecond*", 1e-6),
        ("ms msec millis millisecond*", 1e-3),
        ("s sec secs second seconds", 1.0),
        ("min minute minutes", 60.0),
        ("h hour hours", 3600.0),
    ];
    let word = [words(unit).concat()];
    units.into_iter().find(|(list, _)| says(&word, list)).map(|(_, size)| size)
}

/// `None` unless the name is that of a column of times; then the seconds in its unit, if it gives one.
pub(super) fn time_unit(name: &str) -> Option<Option<f64>> {
    const NAMES: &str = "t ts time timestamp datetime zeit uhrzeit temps sample index samplingtime elapsed elapsedtime uptime xaxis";
    let (words, mut names) = (words(name), NAMES.split(' '));
    let whole: String = words.iter().filter(|word| *word != "in").map(String::as_str).collect();
    let bare = words.first().is_some_and(|first| {
        name.trim()
            .to_lowercase()
            .strip_prefix(first.as_str())
            .is_some_and(|rest| rest.trim_start().starts_with(['(', '[', '/']))
    });
    if whole == "xaxis" {
        return Some(Some(1.0));
    } else if names.clone().any(|it| it == whole) && words.len() < 2
        || whole == "samplingtime"
        || whole == "elapsedtime"
    {
        return Some(None);
    }
    // Alone, `s`, `h` and `min` are as likely to be something else.
    let alone = (whole.len() > 1 && whole != "min").then(|| seconds_in(&whole)).flatten();
    let unit = alone.or_else(|| names.clone().find_map(|it| seconds_in(whole.strip_prefix(it)?)));
    (unit.is_some() || bare && names.any(|it| it == words[0])).then_some(unit)
}

#[cfg(test)]
mod tests {
    use super::time_unit;

    #[test]
    fn times_are_known_by_name() {
        for name in
            ["millis", "millis()", "ms", "t_ms", "timeMs", "Time [ms]", "Zeit in ms", "t/ms"]
        {
            assert_eq!(time_unit(name), Some(Some(1e-3)), "{name}");
        }
        assert_eq!(["t", "Ts", "time (ticks)", "sampling_time"].map(time_unit), [Some(None); 4]);
        assert_eq!(["s", "temp", "t_out", "min", ""].map(time_unit), [None; 5]);
    }
}
