//! Text in, text out.

use std::fmt;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use prex::{Model, Options};

/// The value of `expression` in the program `source`, or the error as a user sees it. It starts no process.
pub fn eval(source: &str, expression: &str) -> String {
    eval_with(source, expression, &Options::default())
}

pub fn eval_with(source: &str, expression: &str, options: &Options) -> String {
    let answer = Model::from_text(source, options).and_then(|model| model.eval(expression));
    answer.map_or_else(|error| error.to_string(), |answer| answer.value.to_string())
}

/// The text of a file under `programs/`.
pub fn bundled(path: &str) -> String {
    fs::read_to_string(format!("{}/programs/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Runs the binary in a new folder, in which `main.prex` holds `source`.
pub fn prex(source: &str, arguments: &[&str]) -> Outcome {
    Folder::with(&[("main.prex", source)]).prex(arguments)
}

/// A temporary folder to run the binary in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_prex"));
        command.current_dir(self.0.path()).args(arguments).env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn prex(&self, arguments: &[&str]) -> Outcome {
        self.prex_with_input(arguments, "")
    }

    pub fn prex_with_input(&self, arguments: &[&str], input: &str) -> Outcome {
        assert_cmd::Command::from_std(self.command(arguments)).write_stdin(input).output().unwrap().into()
    }
}

/// How a run of the binary ended. It displays as a transcript, for snapshots.
#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Standard output without its last newline, once it is certain that the exit status is `status`.
    #[track_caller]
    pub fn expect(&self, status: i32) -> &str {
        assert_eq!(self.status, status, "{self}");
        self.stdout.trim_end_matches('\n')
    }

    #[track_caller]
    pub fn json(&self, status: i32) -> serde_json::Value {
        self.expect(status).parse().unwrap()
    }

    /// Asserts that the command failed with this status and said these words.
    #[track_caller]
    pub fn expect_error(&self, status: i32, words: &str) {
        self.expect(status);
        assert!(self.stderr.contains(words), "expected {words:?} in:\n{self}");
    }
}

impl From<std::process::Output> for Outcome {
    /// No input may crash Prex, so a crash fails every test at once.
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let status = output.status.code().filter(|status| (0..=3).contains(status));
        Self { status: status.unwrap_or_else(|| panic!("prex crashed, {}:\n{stderr}", output.status)), stdout, stderr }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let divider = if self.stderr.is_empty() { "" } else { "--- stderr\n" };
        write!(out, "{}{divider}{}--- exit {}", self.stdout, self.stderr, self.status)
    }
}
