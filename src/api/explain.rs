//! Calculations: by the wp calculator for Prex, and in the notation of the textbooks for pGCL.

use serde_json::{Value, json};

use super::model::with_places;
use super::prove::{lambdas, scope, watch};
use super::{Error, Model, Options, Places};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};
use crate::base::watch::Watch;
use crate::derivation::{self, ExplainOptions, Format, ProvedFormula, Verdict, View};
use crate::front::claim::{self, Reader};
use crate::front::pgcl::ast::{Expression, ExpressionKind, Operator, Program, Statement, StatementKind, Transformer};
use crate::front::pgcl::suffix::{self, Suffix};
use crate::front::pgcl::translate;
use crate::proof::{self, ClosedForm};
use crate::textbook::{self, Block, Dialect, Line, Page, Row, Words, binary, call, name, number};

/// A longer program has formulas only between its last so many statements.
const MOST_ANNOTATIONS: usize = 60;
const ITERATES: usize = 3;
/// A formula with more characters than this helps nobody between the lines.
const LONGEST_ANNOTATION: usize = 400;

/// A finished calculation.
#[derive(Clone, Debug)]
pub struct Derivation(Body);

#[derive(Clone, Debug)]
enum Body {
    Prex(Box<derivation::Derivation>),
    /// It is rendered at once, since the formulas of a page cannot leave their thread.
    Pgcl {
        pages: Vec<(Format, View, String)>,
        json: Value,
    },
}

impl Derivation {
    /// The whole page, ending in a newline. JSON is the same for every view.
    pub fn render(&self, format: Format, view: View) -> String {
        match &self.0 {
            Body::Prex(derivation) => derivation.render(format, view),
            Body::Pgcl { pages, json } => match pages.iter().find(|page| (page.0, page.1) == (format, view)) {
                Some((.., page)) => page.clone(),
                None => format!("{json:#}\n"),
            },
        }
    }

    /// What came of Park induction, if an invariant was given.
    pub fn verdict(&self) -> Option<Verdict> {
        if let Body::Prex(derivation) = &self.0 { derivation.verdict() } else { None }
    }

    /// The members of the object that `prex explain --json` prints.
    pub fn json(&self) -> Value {
        match &self.0 {
            Body::Prex(derivation) => derivation.json(),
            Body::Pgcl { json, .. } => json.clone(),
        }
    }
}

impl Model {
    /// Calculates a query, or a lambda around one, by the wp rules. In pGCL the start is symbolic without a lambda.
    pub fn explain(&self, expression: &str, how: &ExplainOptions) -> Result<Derivation, Error> {
        let Some(program) = &self.loaded.pgcl else {
            let explain = |sources: &mut Sources| {
                let mut derivation =
                    derivation::explain(sources, &self.loaded, &self.options.settings(), expression, how)?;
                if derivation.is_open()
                    && let Some(conclusion) = self.proved_formula(sources, expression, &how.assume)
                {
                    derivation.conclude(conclusion);
                }
                Ok(derivation)
            };
            return Ok(Derivation(Body::Prex(Box::new(with_places(self.places().sources.clone(), explain)?.0))));
        };
        if how.invariant.is_some() || how.states.is_some() {
            return Err(Error::mistake("for pGCL, an invariant goes to `prex prove`")
                .hint(format!("try `prex prove FILE '{expression} <= BOUND' --invariant I`")));
        }
        if how.depth.is_some() || how.unroll.is_some() {
            return Err(Error::mistake(
                "`--depth` and `--unroll` are for Prex; pGCL has no calls, and each loop is shown once",
            ));
        }
        let value = self.value_at(expression, &how.at)?;
        let calculate = |sources: &mut Sources| {
            let reader = Reader { sources, loaded: &self.loaded, program };
            Calculation { reader, watch: watch(&self.options), assumptions: Vec::new() }.page(expression, how, value)
        };
        Ok(with_places(self.places().sources.clone(), calculate)?.0)
    }

    /// The exact value of an expression in pGCL at the start that `--at` gives.
    fn value_at(&self, expression: &str, at: &[String]) -> Result<Option<String>, Error> {
        let mut options: Options = self.options.clone();
        for piece in at.iter().flat_map(|text| text.split(',')) {
            let (variable, value) = piece
                .split_once('=')
                .ok_or_else(|| Error::mistake("`--at` takes a name, `=` and a value, as in `x=3`"))?;
            options = options.set(variable.trim(), value);
        }
        (!at.is_empty())
            .then(|| Ok(Self::from_source(&self.source, &options)?.eval(expression)?.value.to_string()))
            .transpose()
    }

    /// A finite formula for a Prex expression, if one can be proved.
    fn proved_formula(&self, sources: &mut Sources, expression: &str, assumptions: &[String]) -> Option<ProvedFormula> {
        let (binders, body) = claim::split_lambda(expression);
        let (written, own) = claim::prex_lambdas(sources, &self.loaded, binders, (&[body], 1), assumptions).ok()?;
        let formula = proof::closed_form(&watch(&self.options), &lambdas(&written), own[0], Dialect::Prex, &|_| 0)
            .ok()?
            .ok()?
            .formula;
        if formula.contains(&|kind| *kind == ExpressionKind::Infinity) {
            return None;
        }
        let text = translate::expression(&Program::default(), &formula).text;
        let source = if body.len() == expression.len() { text.clone() } else { format!("|{binders}| {text}") };
        self.loaded.compile(sources, std::slice::from_ref(&source)).ok()?;
        let (latex, mathml) = textbook::typeset(&formula);
        Some(ProvedFormula { source, text, latex, mathml })
    }
}

/// Annotates a pGCL program. The formula above a statement is the closed form of the query, for all that is left to run.
struct Calculation<'a> {
    reader: Reader<'a>,
    watch: Watch,
    assumptions: Vec<Expression>,
}

type Calculated<T> = Result<T, Vec<Diagnostic>>;

fn first_query(expression: &Expression) -> Option<(Transformer, &Expression)> {
    let mut pending = vec![expression];
    while let Some(part) = pending.pop() {
        if let ExpressionKind::Query(transformer, post) = part.kind() {
            return Some((*transformer, post));
        }
        pending.extend(part.parts().into_iter().rev());
    }
    None
}

impl Calculation<'_> {
    /// The closed form of an expression, for the program or for other statements in its place.
    fn closed_form(
        &mut self,
        expression: &Expression,
        body: Option<&[Statement]>,
        known: &[Expression],
    ) -> Calculated<Result<ClosedForm, String>> {
        let program = self.reader.program;
        // Further on, only what is assumed of the variables that never change is still true.
        let changed = if body.is_some() { program.changes(&program.body) } else { Vec::new() };
        let lasts = |assumption: &&Expression| !program.reads(assumption).iter().any(|read| changed.contains(read));
        let assumptions: Vec<Expression> = self.assumptions.iter().filter(lasts).chain(known).cloned().collect();
        let (written, own) = self.reader.lambdas(&[expression], &assumptions, body)?;
        let places = Places::new(self.reader.sources.clone());
        proof::closed_form(&self.watch, &lambdas(&written), own[0], Dialect::Pgcl, &|site| places.locate(site).line)
            .map_err(|problem| vec![problem])
    }

    fn annotation(
        &mut self,
        query: &Expression,
        body: &[Statement],
        known: &[Expression],
    ) -> Calculated<Option<Expression>> {
        let is_brief = |formula: &Expression| textbook::text(formula, Dialect::Pgcl).len() <= LONGEST_ANNOTATION;
        match self.closed_form(query, Some(body), known) {
            Ok(closed) => Ok(closed.ok().map(|closed| closed.formula).filter(is_brief)),
            // The conditions around a block may contradict each other.
            Err(_) => self.watch.check().map(|()| None).map_err(|problem| vec![problem]),
        }
    }

    fn listing(&mut self, query: &Expression, post: &Expression) -> Calculated<Vec<Row>> {
        let (program, mut formulas) = (self.reader.program, Vec::<(Span, Expression)>::new());
        let mut failures = 0;
        for Suffix { span, statements, known } in suffix::suffixes(program, MOST_ANNOTATIONS) {
            match self.annotation(query, &statements, &known)? {
                Some(formula) => formulas.push((span, formula)),
                // Where two have no formula, those that come before them are not likely to.
                None if failures == 1 => break,
                None => failures += 1,
            }
        }
        let before = |span: Span| formulas.iter().find(|(own, _)| *own == span).map(|(_, formula)| formula.clone());
        let is_loop = |span: Span| self.reader.sources.text(span).starts_with("while");
        let mut rows = textbook::listing(self.reader.sources, &program.body, &before, &|span| {
            before(span).filter(|_| is_loop(span))
        });
        rows.push(Row::Expectation(0, post.clone()));
        Ok(rows)
    }

    /// The characteristic function of each loop that stands in no block, and its first iterates.
    fn loops(&mut self, query: &Expression, transformer: Transformer) -> Calculated<Vec<Block>> {
        let (program, mut blocks) = (self.reader.program, Vec::new());
        let (fixed_point, first) = if transformer == Transformer::Wlp { ("greatest", 1) } else { ("least", 0) };
        for (position, statement) in program.body.iter().enumerate() {
            let StatementKind::While { guard, body } = statement.kind() else { continue };
            let line = Places::new(self.reader.sources.clone()).locate(statement.span).line;
            let rest = &program.body[position + 1..];
            let weighted =
                |condition, worth| binary(ExpressionKind::Bracket(condition).into(), Operator::Multiply, worth);
            let ends = match guard.kind() {
                ExpressionKind::Not(inner) => inner.clone(),
                _ => ExpressionKind::Not(guard.clone()).into(),
            };
            let leaves = weighted(ends, self.annotation(query, rest, &[])?.unwrap_or_else(|| name("rest")));
            let stays = weighted(guard.clone(), call(&format!("{}[body]", transformer.name()), [name("X")]));
            let mut lines = vec![Line(call("Φ", [name("X")]), Operator::Equal, binary(leaves, Operator::Add, stays))];
            let mut iterate = number(first);
            for tests in 1..=ITERATES {
                let cut_off = [&[suffix::iterate(guard, body, tests, statement.span)], rest].concat();
                let Some(formula) = self.annotation(query, &cut_off, &[])? else { break };
                iterate = call("Φ", [iterate]);
                lines.push(Line(iterate.clone(), Operator::Equal, formula));
            }
            let words = Words::new(
                format!("It is worth the {fixed_point} fixed point of Φ, which the iterates from {first} tend to."),
                [],
            );
            blocks.extend([
                Block::Heading(format!("The loop on line {line}")),
                Block::Words(words),
                Block::Lines(lines),
            ]);
        }
        Ok(blocks)
    }

    fn page(mut self, text: &str, how: &ExplainOptions, value: Option<String>) -> Calculated<Derivation> {
        let expression = self.reader.parse("<expression>", text, false)?;
        let Some((transformer, post)) = first_query(&expression) else {
            let problem = Diagnostic::mistake("there is no wp to calculate in this expression").at(expression.span);
            return Err(vec![problem.hint("the queries are `wp(f)`, `wlp(f)`, `cwp(f)` and `ert(f)`")]);
        };
        self.assumptions = self.reader.assumptions(&how.assume)?;
        if self.assumptions.is_empty() {
            let (program, unknowns) = (self.reader.program, self.reader.unknowns());
            self.assumptions = suffix::proper_probabilities(program);
            self.assumptions.retain(|condition| program.reads(condition).iter().any(|read| unknowns.contains(read)));
        }
        let result = self.closed_form(&expression, None, &[])?;
        let starts = scope(self.reader.loaded, &self.reader.lambdas(&[], &self.assumptions, None)?.0);

        let mut notes = Vec::new();
        notes.extend(result.as_ref().err().map(|reason| format!("No closed form was found, because of {reason}. `prex prove` can decide a bound, and `prex eval` a single start.")));
        notes.extend(value.as_ref().map(|value| format!("At {} it is {value}.", how.at.join(", "))));
        notes.extend(
            (transformer == Transformer::Cwp).then(|| {
                "The formulas in the program are those of `wp`, which is then divided by `wlp(1)`.".to_owned()
            }),
        );
        let formula = result.as_ref().map_or_else(|_| name("?"), |closed| closed.formula.clone());
        let mut opening =
            vec![Block::Headline("calculated", Line(expression.clone(), Operator::Equal, formula.clone()))];
        opening.extend(starts.into_iter().chain(notes.iter().map(|note| Words::new(note, []))).map(Block::Words));

        let transformer = if transformer == Transformer::Cwp { Transformer::Wp } else { transformer };
        let query = Expression::new(ExpressionKind::Query(transformer, post.clone()), expression.span);
        let listing = [
            Block::Heading("The program C, read from the bottom up".into()),
            Block::Listing(self.listing(&query, post)?),
        ];
        let mut working = self.loops(&query, transformer)?;
        working.extend(result.iter().flat_map(|closed| closed.proof.iter().cloned()));

        let page = |parts: &[&[Block]]| Page { dialect: Dialect::Pgcl, blocks: parts.concat() };
        let mut pages = Vec::new();
        for (view, page) in [
            (View::Both, page(&[&opening, &listing, &working])),
            (View::Program, page(&[&opening, &listing])),
            (View::Chain, page(&[&opening, &working])),
        ] {
            let formats = [Format::Text, Format::Markdown, Format::Latex, Format::LatexFragment, Format::Html];
            pages.extend(formats.map(|format| (format, view, page.render(format))));
        }
        let verbatim = |blocks: &[Block]| Vec::from_iter(blocks.iter().flat_map(|block| page(&[]).verbatim(block)));
        let closed = result.is_ok().then(|| textbook::text(&formula, Dialect::Pgcl));
        let steps = [("start", text)].into_iter().chain(closed.as_deref().map(|closed| ("closed form", closed)));
        let mut json = json!({
            "steps": Vec::from_iter(steps.map(|(rule, expr)| json!({ "rule": rule, "expr": expr }))),
            "result": closed.as_deref().unwrap_or(text),
            "closed_form": closed.is_some(),
            "program": verbatim(&listing),
            "definitions": verbatim(&working),
            "notes": notes,
        });
        if !how.assume.is_empty() {
            json["assumptions"] = json!(how.assume);
        }
        if let Some(value) = value {
            json["value"] = value.into();
        }
        Ok(Derivation(Body::Pgcl { pages, json }))
    }
}
