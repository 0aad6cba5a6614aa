//! `loopsmith completions`.

use clap_complete::Shell;
use serde_json::json;

use super::{Answer, Failure};

/// Print the script that makes a shell complete commands and options
#[derive(clap::Args)]
#[command(after_help = "Examples:
  loopsmith completions bash > ~/.local/share/bash-completion/completions/loopsmith
  loopsmith completions zsh > ~/.zfunc/_loopsmith
  loopsmith completions fish > ~/.config/fish/completions/loopsmith.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: Args, mut command: clap::Command) -> Result<Answer, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "loopsmith", &mut script);
    let script = String::from_utf8_lossy(&script);
    Ok(Answer::new(json!({ "shell": args.shell.to_string(), "script": script }), script))
}
