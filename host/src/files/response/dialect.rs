//! Exports that write a unit after each number, or a complex number in one cell.

/// Each unit that may follow a number, the exponent that stands for it, and the word for what is left.
const SUFFIXES: [(&str, &str, &str); 13] = [
    ("mHz", "e-3", "Hz"),
    ("kHz", "e3", "Hz"),
    ("MHz", "e6", "Hz"),
    ("GHz", "e9", "Hz"),
    ("Hz", "", "Hz"),
    ("rad/s", "", "rad/s"),
    ("dB", "", "dB"),
    ("°", "", "deg"),
    ("deg", "", "deg"),
    ("rad", "", "rad"),
    ("k", "e3", ""),
    ("M", "e6", ""),
    ("m", "e-3", ""),
];

/// A row of numbers without their units, and the unit that each number had.
pub(super) fn without_units(line: &str) -> (String, Vec<&'static str>) {
    let (mut plain, mut units, mut rest) = (String::new(), Vec::new(), line);
    if !line
        .trim_start_matches([' ', '\t', '"', '+', '.'])
        .starts_with(|it: char| it.is_ascii_digit())
    {
        return (line.into(), units);
    }
    while let Some(letter) = rest.chars().next() {
        plain.push(letter);
        rest = &rest[letter.len_utf8()..];
        let ends = |after: &&str| !after.starts_with(char::is_alphanumeric);
        let suffix = |it: &(&str, &'static str, &'static str)| {
            Some((
                rest.strip_prefix(' ').unwrap_or(rest).strip_prefix(it.0).filter(ends)?,
                it.1,
                it.2,
            ))
        };
        if let Some((after, exponent, unit)) =
            letter.is_ascii_digit().then(|| SUFFIXES.iter().find_map(suffix)).flatten()
        {
            plain += exponent;
            units.extend(Some(unit).filter(|it| !it.is_empty()));
            rest = after;
        }
    }
    (plain, units)
}

/// Rewrites LTspice's export, whose traces are `(gain dB,phase°)` or `real,imaginary`, as a plain table.
pub(super) fn expand_ltspice(lines: &mut [(u64, String)]) {
    let Some([(_, header), rows @ ..]) =
        Some(lines).filter(|it| it.first().is_some_and(|it| it.1.starts_with("Freq.\t")))
    else {
        return;
    };
    let cells = |row: &str| row.matches('\t').count();
    let paired = |row: &&(u64, String)| {
        cells(&row.1) == cells(header) && row.1.matches(',').count() == cells(header)
    };
    let Some((_, first)) = rows.iter().find(paired) else { return };
    let parts =
        if first.contains("dB,") { ["gain (dB)", "phase (deg)"] } else { ["real", "imaginary"] };
    let traces =
        header.split('\t').skip(1).flat_map(|name| parts.map(|part| format!("\t{name} {part}")));
    *header = "frequency (Hz)".to_owned() + &traces.collect::<String>();
    for (_, row) in rows {
        *row = row.replace(['(', ')'], "").replace(',', "\t");
    }
}
