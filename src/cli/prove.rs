//! `prex prove`: a verdict on each claim.

use std::path::PathBuf;

use clap::Args;
use prex::report::{json, printable, printable_lines, text};
use prex::{Error, Proof, ProveOptions, Verdict};
use serde_json::{Value, json};

use super::console::{Console, Status};
use super::explain::{Format, Notation};
use super::output::Output;
use super::setup::Setup;
use super::supervise::supervise;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex prove walk.pgcl 'ert(0) = 3 * x' 'wp(1) = 1'
  prex prove geometric.pgcl 'wp(c) <= c + 1 / p' --assume '0 < p & p < 1' -o slide.tex
  prex prove walk.prex '|n| expected_cost(walk(n, 2/3)) <= 4 * n' --assume 'n >= 0 && n == floor(n)'

Exit status: 0 proved, 1 refuted, 2 a mistake, 3 unknown.")]
pub struct Prove {
    /// A pGCL or Prex program, or - for Prex on standard input
    file: PathBuf,
    /// A query and a formula, with <=, >= or = between them. Several claims give a table
    #[arg(value_name = "CLAIM", required = true)]
    claims: Vec<String>,
    /// A condition on the starting values and parameters; a claim need hold only there (repeatable)
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    assume: Vec<String>,
    /// An invariant to try first (repeatable, for the loops in the order of the text)
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    invariant: Vec<String>,
    #[command(flatten)]
    pub notation: Notation,
    #[command(flatten)]
    setup: Setup,
}

fn status(result: &Result<Proof, Error>) -> Status {
    match result.as_ref().map(Proof::verdict) {
        Ok(Verdict::Proved) => Status::Fine,
        Ok(Verdict::Refuted) => Status::FalseCheck,
        Ok(_) => Status::Limit,
        Err(error) => Status::of(error),
    }
}

fn word(status: Status) -> &'static str {
    match status {
        Status::Fine => "proved",
        Status::FalseCheck => "refuted",
        Status::Limit => "unknown",
        Status::Mistake => "mistake",
    }
}

impl Prove {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        console.set("claims", Vec::<Value>::new().into());
        supervise(console, &self.setup.plain_options(), move |job| {
            let model = self.setup.load(&self.file, job)?;
            let output = Output::new(self.notation.output.as_deref(), &model)?;
            let (format, mut how) = (self.notation.format(), ProveOptions::default());
            (how.assume, how.invariants) = (self.assume, self.invariant);

            let (mut rows, mut pages) = (Vec::new(), Vec::new());
            for claim in &self.claims {
                job.doing(claim);
                let result = model.prove(claim, &how);
                let status = status(&result);
                job.console.record(status);
                match &result {
                    Ok(proof) => job.console.push("claims", proof.json()),
                    Err(error) => {
                        job.console.complain(error);
                        job.console.push(
                            "claims",
                            json!({ "claim": claim, "verdict": word(status), "errors": json::errors(error) }),
                        );
                    }
                }
                let reason = result.as_ref().map_or_else(Error::message, Proof::reason);
                rows.push(vec![word(status).to_owned(), printable(claim), printable(reason)]);
                pages.extend(result.ok());
            }
            match format {
                Format::Json => output.write(&job.console.end_json(), &job.console),
                Format::Text if rows.len() > 1 => output.write(&text::columns(rows), &job.console),
                // A mistake must not empty an earlier file.
                _ if pages.is_empty() => Ok(()),
                _ => output
                    .write(&printable_lines(&format.whole(&Proof::render_all(&pages, format.into()))), &job.console),
            }
        })
    }
}
