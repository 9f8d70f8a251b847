//! Claims about a model: from their text to a verdict.

use std::sync::Arc;

use super::{Error, Model, Options, Places};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Sources, Span};
use crate::base::watch::Watch;
use crate::derivation::{Format, Verdict};
use crate::engine::{Datum, Evaluator};
use crate::front::claim::{self, Written};
use crate::front::compile::Loaded;
use crate::front::pgcl::ast::{Operator, Sort};
use crate::markov::Work;
use crate::number::Rational;
use crate::proof::{self, Claim, Lambdas, Presentation, Range, Report, Side};
use crate::textbook::{self, Dialect, Line, Words};

/// The engine may hold one state for so many of the steps that it is given.
const STEPS_FOR_A_STATE: u64 = 200;

/// What a claim may assume, and the invariants to try first.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProveOptions {
    /// Conditions on the starting values and parameters. The claim need hold only where they all do.
    pub assume: Vec<String>,
    /// Invariants for the loops, in the order of the text. One that does not work refutes nothing.
    pub invariants: Vec<String>,
}

/// What came of a claim.
#[derive(Clone, Debug)]
pub struct Proof {
    report: Report,
}

impl Proof {
    /// Whether the claim holds at all starts, fails at one, or could not be decided.
    pub fn verdict(&self) -> Verdict {
        self.report.verdict
    }

    /// The reason for the verdict, in one line.
    pub fn reason(&self) -> &str {
        &self.report.summary
    }

    /// The whole page, ending in a newline.
    pub fn render(&self, format: Format) -> String {
        if format == Format::Json { format!("{:#}\n", self.json()) } else { self.report.page.render(format) }
    }

    /// The pages of several claims as one, in any format but JSON.
    pub fn render_all(proofs: &[Self], format: Format) -> String {
        let dialect = proofs.first().map_or(Dialect::Prex, |first| first.report.page.dialect);
        let blocks = proofs.iter().flat_map(|proof| proof.report.page.blocks.iter().cloned());
        textbook::Page { dialect, blocks: blocks.collect() }.render(format)
    }

    /// The entry that `prex prove --json` has for it.
    pub fn json(&self) -> serde_json::Value {
        self.report.json.clone()
    }
}

impl Model {
    /// Proves or refutes a comparison of a query with a formula, for all starts.
    ///
    /// ```
    /// use prex::{Model, Options, ProveOptions, Source, Verdict};
    ///
    /// let text = "nat x; while (0 < x) { tick(1); { x := x - 1 } [2/3] { x := x + 1 } }";
    /// let options = Options::default();
    /// let model = Model::from_source(&Source::decode("walk.pgcl", text, &options)?, &options)?;
    /// assert_eq!(model.prove("ert(0) = 3 * x", &ProveOptions::default())?.verdict(), Verdict::Proved);
    /// # Ok::<(), prex::Error>(())
    /// ```
    pub fn prove(&self, claim: &str, how: &ProveOptions) -> Result<Proof, Error> {
        let prove = |sources: &mut Sources| {
            let written = claim::read(sources, &self.loaded, claim, &how.assume, &how.invariants)?;
            decide(sources, &self.loaded, &self.options, &written).map_err(|problem| vec![problem])
        };
        let mut report = super::model::with_places(self.places().sources.clone(), prove)?.0;
        let mut json = serde_json::json!({ "claim": claim });
        json.as_object_mut().into_iter().zip(report.json.as_object_mut()).for_each(|(all, rest)| all.append(rest));
        report.json = json;
        Ok(Proof { report })
    }
}

pub(super) fn watch(options: &Options) -> Watch {
    Watch::new(options.limits.clone(), options.monitor.clone(), options.host.clone())
}

pub(super) fn lambdas(written: &claim::Lambdas) -> Lambdas<'_> {
    let range = |sort: Sort| match sort {
        Sort::Bool => Range::Truth,
        Sort::Nat | Sort::Int => Range::Whole,
        Sort::Real => Range::Real,
    };
    Lambdas {
        program: &written.program,
        parameters: written.parameters.iter().map(|(name, sort)| (name.clone(), range(*sort))).collect(),
        take_infinity: written.take_infinity,
        assumptions: written.assumptions.clone(),
    }
}

/// The starts that are meant, in words.
pub(super) fn scope(loaded: &Loaded, lambdas: &claim::Lambdas) -> Option<Words> {
    let (mut phrases, mut formulas) = (Vec::new(), Vec::new());
    let kinds =
        [(Sort::Nat, "natural "), (Sort::Int, "whole "), (Sort::Real, "rational "), (Sort::Bool, "truth values ")];
    for (sort, kind) in kinds {
        let names = lambdas.parameters.iter().filter(|(_, own)| *own == sort);
        let spelt = |name| if loaded.pgcl.is_some() { crate::front::pgcl::translate::pgcl_name(name) } else { name };
        let names: Vec<_> = names.map(|(name, _)| textbook::name(spelt(name))).collect();
        phrases.extend((!names.is_empty()).then(|| format!("{kind}{}", vec!["$"; names.len()].join(", "))));
        formulas.extend(names);
    }
    let given = vec!["$"; lambdas.shown_assumptions.len()].join(" and ");
    let has_ranges =
        loaded.pgcl.iter().flat_map(|program| program.variables.values()).any(|variable| variable.range.is_some());
    let (ranges, with) =
        (if has_ranges { " in their ranges" } else { "" }, if given.is_empty() { "" } else { " with " });
    let pattern = format!("For all {}{ranges}{with}{given}.", phrases.join(" and "));
    (!phrases.is_empty())
        .then(|| Words::new(pattern, formulas.into_iter().chain(lambdas.shown_assumptions.iter().cloned())))
}

fn decide(sources: &Sources, loaded: &Loaded, options: &Options, written: &Written) -> Work<Report> {
    let loop_number =
        |site: Span| loaded.pgcl.as_ref()?.loops.iter().position(|guard| *guard == sources.original(site));
    let claim = Claim {
        lambdas: lambdas(&written.lambdas),
        left: written.sides[0].lambda,
        right: written.sides[1].lambda,
        sides: match written.relation {
            Operator::LessOrEqual => vec![Side::Upper],
            Operator::GreaterOrEqual => vec![Side::Lower],
            _ => vec![Side::Upper, Side::Lower],
        },
        invariants: written.invariants.clone(),
        loop_number: loaded.pgcl.is_some().then_some(&loop_number),
    };
    let places = Places::new(sources.clone());
    let presentation = Presentation {
        dialect: if loaded.pgcl.is_some() { Dialect::Pgcl } else { Dialect::Prex },
        claim: Line(written.sides[0].shown.clone(), written.relation, written.sides[1].shown.clone()),
        scope: scope(loaded, &written.lambdas),
        listing: loaded
            .pgcl
            .iter()
            .flat_map(|program| textbook::listing(sources, &program.body, &|_| None, &|_| None))
            .collect(),
        line_of: &|site| places.locate(site).line,
    };
    let watch = watch(options);
    proof::prove(&watch, &claim, &mut Runner { sources, loaded, options, written, watch: &watch }, &presentation)
}

/// Runs the engine at single starts.
struct Runner<'a> {
    sources: &'a Sources,
    loaded: &'a Loaded,
    options: &'a Options,
    written: &'a Written,
    watch: &'a Watch,
}

impl proof::Engine for Runner<'_> {
    fn values(&mut self, is_right: bool, points: &[Vec<Rational>], steps: u64) -> Work<Vec<Option<Rational>>> {
        let (mut sources, lambda) = (self.sources.clone(), &self.written.sides[usize::from(is_right)].for_engine);
        let mut files: Vec<FileId> = Vec::new();
        for point in points {
            let argument = |(value, (_, sort)): (&Rational, &(String, Sort))| {
                if *sort == Sort::Bool { value.is_one().to_string() } else { value.to_string() }
            };
            let arguments: Vec<String> = point.iter().zip(&self.written.lambdas.parameters).map(argument).collect();
            files.push(crate::front::compile::add_text(
                &mut sources,
                "<expression>",
                &format!("({lambda}\n)({})", arguments.join(", ")),
            ));
        }
        let compiled = if points.is_empty() { None } else { self.loaded.compile_files(&sources, &files).ok() };
        let Some(compiled) = compiled else { return Ok(vec![None; points.len()]) };

        let (program, mut settings, mut values) = (Arc::new(compiled.program), self.options.settings(), Vec::new());
        settings.within = None;
        settings.limits.steps = settings.limits.steps.min(steps);
        settings.limits.states = settings.limits.states.min((steps / STEPS_FOR_A_STATE) as usize);
        for entry in compiled.expressions {
            let result: Result<_, Diagnostic> =
                Evaluator::new(program.clone(), settings.clone())?.evaluate(entry.global);
            self.watch.check()?;
            values.push(match result.map(|evaluation| evaluation.value) {
                Ok(Datum::Num(value)) => Some(Rational::new(value.numer().clone(), value.denom().clone())),
                _ => None,
            });
        }
        Ok(values)
    }
}
