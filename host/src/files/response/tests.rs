//! Exports of one response in many forms: each gives the same points, or a message.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Options, Quantity, Table};

fn truth(hertz: f64) -> Complex64 {
    20.0 / Complex64::new(1.0, hertz / 30.0).powu(3)
}

/// A table whose rows are `row`, with each of its placeholders filled.
fn table(header: &str, row: &str) -> String {
    let line = |k: i32| {
        let f = 2.5 * 1.5_f64.powi(k);
        let (g, p) = (truth(f), truth(f).arg());
        let values = [
            ("{n}", f64::from(k)),
            ("{f}", f),
            ("{k}", f / 1e3),
            ("{w}", f * TAU),
            ("{g}", g.norm()),
            ("{db}", 20.0 * g.norm().log10()),
            ("{rad}", p),
            ("{deg}", p.to_degrees()),
            ("{turn}", p.to_degrees().rem_euclid(360.0)),
            ("{re}", g.re),
            ("{im}", g.im),
        ];
        values
            .iter()
            .fold(row.to_owned(), |row, (name, value)| row.replace(name, &value.to_string()))
            + "\n"
    };
    format!("{header}\n{}", (0..16).map(line).collect::<String>())
}

#[track_caller]
fn assert_reads(text: &str, options: &Options) -> Table {
    let read =
        Table::read(text.as_bytes(), options).unwrap_or_else(|it| panic!("{it:?} in\n{text}"));
    let right =
        read.points.iter().filter(|it| (it.value / truth(it.omega / TAU) - 1.0).norm() < 1e-9);
    assert_eq!(right.count(), 16, "{text}{read:?}");
    read
}

#[test]
fn every_form_gives_the_same_points() {
    let forms = [
        table("Frequency (Hz),Gain (dB),Phase (deg)", "{f},{db},{deg}"),
        table("freq_khz;mag_lin;phase_rad", "{k};{g};{rad}").replace('.', ","),
        table("omega re im", "{w} {re} {im}"),
        table("w [rad/s]\tReal\tImag\tCoherence", "{w}\t{re}\t{im}\t0.98"),
        table("FreqHz,Mag,Phase", "{f},{db},{turn}"),
        table("f/Hz,|G| (V/A),angle", "{f},{g},{rad}"),
        table("Frequency,Magnitude,Phase\nkHz,dB,°", "{k},{db},{deg}"),
        table(
            "Points,16\nStart,2.5,Stop,1000\n\n#, Frequency (Hz), Amplitude (Vpp), Gain (dB), Phase (°)",
            "{n}, {f}, 0.2, {db}, {deg}",
        ),
        table(
            "Sample,Frequency in Hz,Gain in dB,Phase in °,Amplitude in Vpp",
            "{n},{f},{db},{deg},0.5",
        ),
        table(
            "#Sweep\n\nFrequency (Hz),Channel 1 Magnitude (dB),Channel 2 Magnitude (dB),Channel 2 Phase (deg)",
            "{f},0.01,{db},{deg}",
        ),
        table(
            "% Sweep\n% Frequency (Hz), Math Magnitude (dB), Math Phase (deg)",
            "{f}, {db}, {deg}",
        ),
        table(
            "Frequency (Hz);Trace 1: Gain: Real ();Trace 1: Gain: Imaginary ();Trace 1: Gain: Magnitude (dB);Trace 2: Gain: Phase (°)",
            "{f};{re};{im};{db};{deg}",
        ),
        table("Freq.\tV(out)", "{f}\t({db}dB,{deg}°)"),
        table("Freq.\tV(out)", "{f}\t{re},{im}"),
        table("Frequency,Gain,Phase", "{k} kHz,{db} dB,{deg}°"),
        table("", "{f}Hz {db}dB {deg}deg"),
    ];
    for text in forms {
        assert_eq!(assert_reads(&text, &Options::default()).notes, [""; 0], "{text}");
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_the_option_that_settles_it() {
    let column = |quantity, name: &str| (quantity, name.to_owned());
    let cases = [
        (
            table("f,dB,deg", "{f},{db},{deg}"),
            "--frequency-unit",
            Options { frequency_unit: Some(TAU), ..Options::default() },
        ),
        (
            table("Hz,gain,deg", "{f},{g},{deg}"),
            "--gain-unit",
            Options { decibels: Some(false), ..Options::default() },
        ),
        (
            table("Hz,A gain (dB),A phase,B gain (dB),B phase", "{f},1,2,{db},{deg}"),
            "--phase",
            Options { columns: vec![column(Quantity::Gain, "B gain")], ..Options::default() },
        ),
        (
            table("", "{w},{im},{re}"),
            "--frequency",
            Options {
                columns: vec![
                    column(Quantity::Frequency, "1"),
                    column(Quantity::Real, "3"),
                    column(Quantity::Imaginary, "2"),
                ],
                frequency_unit: Some(1.0),
                ..Options::default()
            },
        ),
    ];
    let help = |text: &str| {
        Table::read(text.as_bytes(), &Options::default()).unwrap_err().help().unwrap().to_owned()
    };
    for (text, flag, options) in cases {
        assert!(help(&text).contains(flag), "{text}");
        assert_reads(&text, &options);
    }
    assert!(help(&table("Hz,dB,phase", "{f},{db},{n}")).contains("--phase-unit"));
}

#[test]
fn lines_without_a_usable_point_are_named() {
    let text = table("Hz,dB,deg,coherence\n0,26,0,1", "{f},{db},{deg},1")
        + "5e3,-80,7,0.1\n6e3,-INF,0,1\n";
    let notes = assert_reads(&text, &Options::default()).notes;
    assert!(
        [" 2", " 19", " 20"]
            .iter()
            .zip(&notes)
            .filter(|(line, note)| note.ends_with(**line))
            .count()
            == 3,
        "{notes:?}"
    );
}

#[test]
fn damage_is_named_in_the_first_row_and_refused_in_many() {
    let text = table("Hz,dB,deg\nn/a,26,0", "{f},{db},{deg}");
    assert!(assert_reads(&text, &Options::default()).notes[0].ends_with("line 2"));
    let refusal =
        Table::read(text.replace(",-", ",~").as_bytes(), &Options::default()).unwrap_err();
    assert!(refusal.message().contains("many lines"));
}

#[test]
fn mutated_tables_are_read_or_refused() {
    let pieces =
        [",", ";", "\t", " ", "\n", "\"", "#", ".", "°", "(", "k", "dB", "1", "Freq.\t", ""];
    let (mut random, mut read) = (fastrand::Rng::with_seed(7), 0);
    for round in 0..2000 {
        let whole = [table("Hz,dB,deg", "{f},{n},-{n}"), table("Freq.\tV", "{f}\t({n}dB,{n}°)")];
        let mut letters: Vec<char> =
            whole[round % 2].chars().take([12, 40, 200][round % 3]).collect();
        for _ in 0..random.usize(1..5) {
            let at = random.usize(..letters.len());
            letters.splice(at..at + random.usize(..2), random.choice(pieces).unwrap().chars());
        }
        read += usize::from(
            Table::read(String::from_iter(letters).as_bytes(), &Options::default()).is_ok(),
        );
    }
    assert!((100..1900).contains(&read), "{read}");
}
