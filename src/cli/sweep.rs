//! `prex sweep`: expressions over ranges of params and fields.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use clap::{Args, ValueEnum};
use indexmap::IndexMap;
use prex::report::{self, json, printable, shorten, text};
use prex::{Error, SweepOptions, SweepResults};

use super::console::{Console, Status};
use super::output::{Output, extension};
use super::setup::{Setup, assignment, seconds};
use super::supervise::{Job, supervise};

/// The points that fail in more ways than this are still marked in the output.
const MOST_ERRORS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Svg,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
enum Scale {
    /// Logarithmic where the values span two orders of magnitude or more
    #[default]
    Auto,
    /// Logarithmic, with a row of its own for 0, unless a value is negative
    Log,
    /// Linear
    Linear,
}

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex sweep birthday.prex collision --over people=10..=30
  prex sweep test.prex exact bound --over rounds=1..=20 --over field=5,97,babybear --plot error.svg
  prex sweep test.prex exact --over field=3..100 -o primes.csv
  prex sweep walk.prex --over 'n=[2^k for k in 1..8]' --json")]
pub struct Sweep {
    /// A Prex program, or - for standard input
    file: PathBuf,
    /// The expressions to evaluate at each point [default: the file's queries]
    #[arg(value_name = "EXPR")]
    expressions: Vec<String>,
    /// A param or `field`, and its values (repeatable)
    ///
    /// The values are a range `1..=8`, expressions `1/2,1/3`, or a list in brackets.
    ///
    /// For `field`, a range stands for its primes. The first --over is a plot's horizontal axis.
    #[arg(long, required = true, value_name = "NAME=VALUES", value_parser = assignment)]
    over: Vec<(String, String)>,
    /// The form of the output [default: by the output's extension, or else table]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Write to this file. If the sweep is stopped or every point fails, an earlier file is kept
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write a plot to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The plot's vertical axis
    #[arg(long, value_enum, default_value_t)]
    scale: Scale,
    /// Give up on one point after this long, and go on with the rest
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    point_timeout: Option<Duration>,
    #[command(flatten)]
    setup: Setup,
}

/// It outlives any thread that must be left behind, so that no finished point is lost.
struct Plan {
    sweep: prex::Sweep,
    title: String,
    output: Output,
    plot: Option<Output>,
}

impl Sweep {
    pub fn format(&self) -> Format {
        self.format.unwrap_or(match self.output.as_deref().map(extension).as_deref() {
            _ if self.json => Format::Json,
            Some("json") => Format::Json,
            Some("csv") => Format::Csv,
            Some("svg") => Format::Svg,
            _ => Format::Table,
        })
    }

    pub fn execute(self, console: &Console) -> Result<(), Error> {
        let format = self.format();
        let scale = match self.scale {
            Scale::Auto => report::Scale::Auto,
            Scale::Log => report::Scale::Log,
            Scale::Linear => report::Scale::Linear,
        };
        let planned: Arc<OnceLock<Plan>> = Arc::default();
        let shared = planned.clone();
        let outcome = supervise(console, &self.setup.plain_options(), move |job| {
            let plan = self.plan(job)?;
            let sweep = &shared.get_or_init(|| plan).sweep;
            sweep.run(|index| job.doing(&format!("point {} of {}", index + 1, sweep.size())))
        });
        let Some(plan) = planned.get() else { return outcome };
        let results = plan.sweep.results();
        complain(&results, console);
        let has_values = results.points.iter().any(|point| point.values.iter().any(Result::is_ok));
        let is_complete = outcome.is_ok() && has_values;
        let write = |output: &Output, text: &str| {
            if is_complete { output.write(text, console) } else { output.write_partial(text, console) }
        };
        if let Err(error) = outcome {
            let error =
                error.note(format!("{} of the {} points were finished", results.points.len(), plan.sweep.size()));
            if results.points.is_empty() {
                return Err(error);
            }
            console.fail(&error);
        }
        let draw = || report::plot(&results, &plan.title, scale);
        if let Some(Err(error)) = plan.plot.as_ref().map(|file| write(file, &draw()?)) {
            console.fail(&error);
        }
        let text = match format {
            Format::Table => format!("{:#}", text::sweep(&results)),
            Format::Csv => report::csv(&results),
            Format::Svg => draw()?,
            Format::Json => {
                console.set("expressions", results.expressions.clone().into());
                console.set("points", json::sweep(&results));
                console.end_json()
            }
        };
        write(&plan.output, &text)
    }

    fn plan(&self, job: &Job) -> Result<Plan, Error> {
        let model = self.setup.load(&self.file, job)?;
        let output = Output::new(self.output.as_deref(), &model)?;
        let plot = self.plot.as_deref().map(|path| Output::new(Some(path), &model)).transpose()?;
        if plot.as_ref() == Some(&output) {
            return Err(Error::mistake("the plot and the results cannot go to the same place")
                .hint("for the plot alone, use `--format svg`"));
        }
        let mut how = SweepOptions::default();
        how.expressions = self.expressions.clone();
        how.over = self.over.clone();
        how.point_timeout = self.point_timeout;
        Ok(Plan { sweep: prex::Sweep::new(&model, &how)?, title: model.source().name().to_owned(), output, plot })
    }
}

/// Shows each different error once, with the points at which it happened.
fn complain(results: &SweepResults, console: &Console) {
    let mut groups: IndexMap<_, (&Error, Vec<String>)> = IndexMap::default();
    for point in &results.points {
        for error in point.errors() {
            console.record(Status::of(error));
            let problem = (error.message(), error.location());
            groups.entry(problem).or_insert((error, Vec::new())).1.push(results.describe(point));
        }
    }
    for (error, points) in groups.values_mut().take(MOST_ERRORS) {
        points.dedup();
        console.remark(&format!("at {}:\n{error:#}\n\n", printable(&shorten(&points.join("; "), 200))));
    }
    if groups.len() > MOST_ERRORS {
        console.remark(&format!("… and {} other errors, which --json lists\n\n", groups.len() - MOST_ERRORS));
    }
}
