//! The command line: arguments, files, terminals and the exit status.
//!
//! It is part of the binary and not of the library, so the compiler holds it to the public interface.

mod console;
mod editor;
mod eval;
mod examples;
mod explain;
mod help;
mod host;
mod listing;
mod lsp;
mod output;
mod prove;
mod repl;
mod report;
mod run;
mod setup;
mod simulate;
mod suggest;
mod supervise;
mod sweep;
mod translate;
mod witness;
mod workspace;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use prex::Error;

/// Exact answers about probabilistic programs
#[derive(Debug, Parser)]
#[command(
    name = "prex",
    version,
    args_override_self = true,
    after_help = "Examples:
  prex examples                                  list the bundled programs
  prex examples square_sequence                  copy one into this folder
  prex run square_sequence.prex                  evaluate its queries and checks
  prex eval square_sequence.prex 'acceptance(tamper_path)'

Exit status: 0 fine, 1 a check is false, 2 a mistake in the call or the program, 3 a limit was reached."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Evaluate a file's queries and checks
    Run(run::Run),
    /// Print the exact value of one expression
    Eval(eval::Eval),
    /// Calculate a wp step by step
    Explain(explain::Explain),
    /// Prove or refute claims about a program, for all starts
    Prove(prove::Prove),
    /// Show concrete runs that fail an assertion or reach an event
    Witness(witness::Witnesses),
    /// Estimate a probability or an expectation from random runs
    Simulate(simulate::Simulate),
    /// Evaluate expressions over ranges of params and fields, and plot them
    Sweep(sweep::Sweep),
    /// Write a file's results, source and derivations as one HTML page
    Report(report::Report),
    /// Print a pGCL program in Prex
    Translate(translate::Translate),
    /// Try definitions and expressions one at a time
    Repl(repl::Repl),
    /// List the bundled programs, or copy some out
    Examples(examples::Examples),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp(lsp::Lsp),
    /// Print a script that lets a shell complete these commands
    #[command(after_help = "Examples:
  source <(prex completions bash)
  prex completions fish > ~/.config/fish/completions/prex.fish")]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn is_json(&self) -> bool {
        match self {
            Self::Run(command) => command.reporting.json,
            Self::Eval(command) => command.reporting.json,
            Self::Witness(command) => command.reporting.json,
            Self::Simulate(command) => command.json,
            Self::Explain(command) => command.notation.format() == explain::Format::Json,
            Self::Prove(command) => command.notation.format() == explain::Format::Json,
            Self::Sweep(command) => command.format() == sweep::Format::Json,
            Self::Report(_)
            | Self::Translate(_)
            | Self::Repl(_)
            | Self::Examples(_)
            | Self::Lsp(_)
            | Self::Completions { .. } => false,
        }
    }

    fn execute(self, console: &Console) -> Result<(), Error> {
        match self {
            Self::Run(command) => command.execute(console),
            Self::Eval(command) => command.execute(console),
            Self::Explain(command) => command.execute(console),
            Self::Prove(command) => command.execute(console),
            Self::Witness(command) => command.execute(console),
            Self::Simulate(command) => command.execute(console),
            Self::Sweep(command) => command.execute(console),
            Self::Report(command) => command.execute(console),
            Self::Translate(command) => command.execute(console),
            Self::Repl(command) => command.execute(console),
            Self::Examples(command) => command.execute(console),
            Self::Lsp(command) => command.execute(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "prex", &mut script);
                console.print(&String::from_utf8_lossy(&script));
                Ok(())
            }
        }
    }
}

/// Does what the `prex` command does with these arguments, of which the first is its name, and gives the exit status.
///
/// It acts as a process's main function: it handles Ctrl-C, and may end the process itself.
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Arguments::parse_from(arguments).command;
    let console = Console::default();
    if command.is_json() {
        console.start_json();
    }
    if let Err(error) = command.execute(&console) {
        console.fail(&error);
    }
    console.print(&console.end_json());
    console.exit_status()
}
