//! The manual: its commands run, its files are valid, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use loopsmith_tests::{Run, loopsmith, repository, scratch};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain([repository("README.md")]).filter(|path| path.is_file());
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// The fenced blocks in a language, each with the prose before it.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<(&'a str, &'a str)> {
    let parts: Vec<&str> = page.split("```").collect();
    let fenced = parts.chunks_exact(2);
    fenced
        .filter_map(|pair| Some((pair[0], pair[1].strip_prefix(language)?.strip_prefix('\n')?)))
        .collect()
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path() {
            path if path.is_dir() => copy(&path, &to.join(entry.file_name())),
            path => drop(fs::copy(path, to.join(entry.file_name())).unwrap()),
        }
    }
}

/// Each page runs in a folder of its own, with the examples and the files that it says to save.
#[test]
#[cfg(unix)]
fn every_command_runs() {
    let mut count = 0;
    for (path, page) in pages() {
        let folder = tempfile::tempdir().unwrap();
        copy(&repository("examples"), &folder.path().join("examples"));
        for (prose, text) in blocks(&page, "toml") {
            if let Some((_, name)) = prose.rsplit_once("Save this as `") {
                fs::write(folder.path().join(name.split('`').next().unwrap()), text).unwrap();
            }
        }
        let script: String =
            blocks(&page, "sh").iter().map(|(_, text)| text.replace("\\\n", "")).collect();
        for line in script.lines().filter(|line| line.starts_with("loopsmith ")) {
            let mut shell = Command::new("sh");
            shell.current_dir(&folder).args(["-c", &line.replacen("loopsmith", "\"$0\"", 1)]);
            let run = Run::of(shell.arg(env!("CARGO_BIN_EXE_loopsmith-under-test")));
            assert_eq!(run.status, 0, "{}: {line}\n{}{}", path.display(), run.stdout, run.stderr);
            count += 1;
        }
    }
    assert!(count > 20);
}

#[test]
fn every_design_and_scenario_is_valid() {
    let mut count = 0;
    for (_, page) in pages() {
        for (_, text) in blocks(&page, "toml") {
            let (_folder, file) = scratch("quoted.toml", text);
            if text.contains("[plant]") || text.contains("plant.tf") {
                loopsmith!("design", file).exits(0);
            } else if text.contains("duration =") {
                let design = if text.contains("iq =") { "pmsm" } else { "two_mass" };
                loopsmith!("simulate", format!("examples/{design}.toml"), "--scenario", file)
                    .exits(0);
            } else {
                continue;
            }
            count += 1;
        }
    }
    assert!(count >= 5);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let kept = heading
            .trim()
            .chars()
            .filter(|letter| letter.is_alphanumeric() || " -_".contains(*letter));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    for (path, page) in pages() {
        let prose: String = page.split("```").step_by(2).collect();
        let prose: String = prose.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| {
                    line.starts_with('#') && anchor(line.trim_start_matches('#')) == heading
                })
            };
            assert!(
                link.starts_with("https://")
                    || (target.exists() && (heading.is_empty() || has_heading())),
                "{}: {link}",
                path.display()
            );
        }
    }
}

#[test]
fn the_readme_lists_every_page_and_command() {
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    for (path, _) in pages().into_iter().filter(|(path, _)| !path.ends_with("README.md")) {
        let link = format!("(docs/{})", path.file_name().unwrap().display());
        assert!(readme.contains(&link), "{link}");
    }
    let help = loopsmith!("--help").stdout;
    let listed =
        help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    for name in listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()) {
        assert!(matches!(name, "" | "help") || readme.contains(&format!("`{name}`")), "{name}");
    }
}
