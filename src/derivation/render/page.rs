//! Everything that a derivation shows, as plain data.

use super::WIDTH;
use super::listing::{Listing, listing};
use super::math::{code, math};
use super::naming::Naming;
use crate::derivation::calculate::{
    Definition, LARGEST_STEP, Reason, Record, Recurrence, Repetition, Rule, Step, replace_defined,
};
use crate::derivation::pattern::Pattern;
use crate::derivation::term::{Head, Mode, Name, Operator, Term};
use crate::engine::Datum;
use crate::number::Rational;

/// A line with more rows than this shows only the surroundings of what changed.
const TALLEST_WHOLE: usize = 4;
const MOST_NAMES_IN_NOTE: usize = 6;

#[derive(Clone, Debug)]
pub struct Formula {
    /// Prex source, on as many lines as it needs.
    pub text: String,
    pub latex: String,
}

impl Formula {
    pub fn new(naming: &Naming, term: &Term, width: usize) -> Self {
        if term.size() > 2 * LARGEST_STEP {
            return Self { text: "…".into(), latex: "\\cdots".into() };
        }
        Self { text: naming.source(term, width), latex: math(naming, term) }
    }

    fn marked(&self, text: &str, latex: &str) -> Self {
        Self { text: text.replace("{}", &self.text), latex: latex.replace("{#}", &self.latex) }
    }
}

/// One line of the chain, for people.
#[derive(Clone, Debug)]
pub struct Link {
    /// The position of its step in the record.
    pub step: usize,
    pub rule: String,
    pub formula: Formula,
    pub value: Option<String>,
}

/// One line of the chain, as a whole expression that the main file can evaluate.
#[derive(Clone, Debug)]
pub struct Line {
    pub step: usize,
    pub rule: String,
    pub source: String,
    pub value: Option<String>,
}

/// Words, with source between backticks, or an equation.
#[derive(Clone, Debug)]
pub enum Remark {
    Words(String),
    Equation(Formula, Formula),
    /// An equation that belongs with the one before it, if there is one.
    Further(Formula, Formula),
}

#[derive(Clone, Debug)]
pub struct Page {
    pub parameters: Vec<String>,
    /// What `--at` gave each parameter.
    pub point: Vec<String>,
    pub listings: Vec<Listing>,
    pub chain: Vec<Link>,
    pub definitions: Vec<Remark>,
    pub result: Formula,
    /// Whether the rules alone got rid of every `wp`.
    pub closed: bool,
    pub notes: Vec<String>,
    pub lines: Vec<Line>,
    /// Whether some steps of the chain are missing from the lines.
    pub omits: bool,
}

impl Page {
    pub fn new(naming: &Naming, record: &Record, parameters: &[Pattern]) -> Self {
        let mut chain: Vec<Link> = Vec::new();
        let mut last_line = String::new();
        for (position, step) in record.steps.iter().enumerate() {
            let line = naming.line(&step.whole);
            if line != last_line {
                let formula = excerpt(naming, step, position + 1 == record.steps.len());
                chain.push(Link { step: position, rule: naming.rule(&step.rule), formula, value: None });
            }
            last_line = line;
        }
        let definitions = record.definitions.iter().enumerate();
        Self {
            parameters: parameters.iter().map(|pattern| naming.pattern(pattern)).collect(),
            point: Vec::new(),
            listings: record.programs.iter().map(|(program, post)| listing(naming, program, post)).collect(),
            chain,
            definitions: definitions.flat_map(|(index, definition)| describe(naming, index, definition)).collect(),
            result: Formula::new(naming, record.result(), WIDTH),
            closed: !naming.library.reaches_query(record.result()) && !record.result().is_unfinished(),
            notes: kept_notes(naming, record),
            lines: Vec::new(),
            omits: false,
        }
    }

    /// Ends the chain in a value that the rules did not reach.
    pub fn evaluated(&mut self, naming: &Naming, value: &Datum) {
        let latex = match value {
            Datum::Num(number) => math(naming, &Rational::new(number.numer().clone(), number.denom().clone()).into()),
            _ => code(&value.to_string()),
        };
        let formula = Formula { text: value.to_string(), latex };
        let (step, rule) = (usize::MAX, String::from("evaluation"));
        self.chain.push(Link { step, rule: rule.clone(), formula: formula.clone(), value: None });
        self.lines.push(Line { step, rule, source: value.to_string(), value: None });
        self.result = formula;
    }

    /// Gives each link of the chain the value of its line. A line stands for the steps up to its own that read alike.
    pub fn copy_values(&mut self) {
        for link in &mut self.chain {
            let line = self
                .lines
                .iter()
                .find(|line| line.step >= link.step)
                .filter(|line| !self.omits || line.step == link.step);
            link.value = line.and_then(|line| line.value.clone());
        }
    }
}

impl Naming<'_> {
    pub fn rule(&self, rule: &Rule) -> String {
        match rule {
            Rule::Start => "start".into(),
            Rule::Unfold(symbol) => format!("definition of {}", self.global(symbol)),
            Rule::Query(name) => format!("definition of {name}"),
            Rule::Bind => "wp_bind".into(),
            Rule::Return => "wp_return".into(),
            Rule::Wp(name) => (*name).into(),
            Rule::Recurrence => "step rule".into(),
            Rule::Naming => "naming".into(),
            Rule::Simplify => "simplification".into(),
            Rule::Induction => "induction on the rounds".into(),
            Rule::Iterates => "last iterate".into(),
            Rule::Several => "the remaining steps".into(),
            Rule::Limit => "limit of the iterates".into(),
            Rule::FixedPoint => "fixed point".into(),
        }
    }
}

/// `a`, `a and b`, or `a, b and c`.
pub fn enumerate(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}

fn excerpt(naming: &Naming, step: &Step, whole: bool) -> Formula {
    let mut nested = vec![&step.whole];
    step.path.iter().for_each(|position| nested.push(nested[nested.len() - 1].at(*position)));
    let height = |term: &Term| naming.source(term, WIDTH).lines().count();
    let mut depth = if whole { 0 } else { nested.len() - 1 };
    let most = TALLEST_WHOLE.max(height(nested[depth]) + 1);
    while depth > 0 && height(nested[depth - 1]) <= most {
        depth -= 1;
    }
    match depth {
        0 => Formula::new(naming, &step.whole, WIDTH),
        _ => Formula::new(naming, nested[depth], WIDTH - 4).marked("… {} …", "\\cdots\\; {#} \\;\\cdots"),
    }
}

fn describe(naming: &Naming, index: usize, definition: &Definition) -> Vec<Remark> {
    let formula = |term: &Term| Formula::new(naming, term, WIDTH - 4);
    let parameters = || definition.parameters.iter().map(Term::local);
    let call = Term::new(Head::Defined(index), parameters());
    let mut remarks = vec![Remark::Equation(formula(&call), formula(&definition.body))];
    let Some(Recurrence { kind, characteristic, iterates }) = &definition.recurrence else { return remarks };
    let name = naming.definition(index);
    if let Repetition::Fold(end) = kind {
        remarks.push(Remark::Words("The step rule of the fold:".into()));
        remarks.push(Remark::Equation(formula(&call), formula(characteristic)));
        if !iterates.is_empty() {
            remarks.push(Remark::Words("Its first iterates, from the last round backwards:".into()));
        }
        let position = |back: usize| match (end.number(), back) {
            (Some(end), _) => (end - &back.into()).into(),
            (None, 0) => end.clone(),
            (None, _) => end.join(Operator::Subtract, Rational::from(back).into()),
        };
        let iterates = iterates
            .iter()
            .enumerate()
            .map(|(back, iterate)| Remark::Further(formula(&call.replace(0, position(back))), formula(iterate)));
        return remarks.into_iter().chain(iterates).collect();
    }

    let (which, start) = if *kind == Repetition::Loop(Mode::Liberal) { ("greatest", 1) } else { ("least", 0) };
    remarks.push(Remark::Words(format!("`{name}` is the {which} fixed point of the loop's characteristic function:")));
    let unknown = Term::local(&naming.unknown);
    let apply = |function: &Term, call: &Term| match naming.arguments(index, call) {
        arguments if arguments.is_empty() => function.clone(),
        arguments => function.call(arguments),
    };
    let right = replace_defined(characteristic, &mut |other, call| (other == index).then(|| apply(&unknown, call)));
    let arguments = formula(&apply(&Term::local(&Name::from("")), &call));
    let arguments = Formula { latex: arguments.latex.replace("\\textit{}", ""), ..arguments };
    let applied = |power: &str, argument: &str| {
        let superscript = if power.is_empty() { String::new() } else { format!("^{power}") };
        arguments.marked(&format!("Φ{superscript}({argument}){{}}"), &format!("\\Phi{superscript}({argument}){{#}}"))
    };
    remarks.push(Remark::Equation(applied("", &naming.unknown), formula(&right)));
    if !iterates.is_empty() {
        remarks.push(Remark::Words(format!("The iterates from {start} tend to `{name}`:")));
    }
    let iterate = |(iterate, power): (&Term, usize)| {
        Remark::Further(applied(&power.to_string(), &start.to_string()), formula(iterate))
    };
    remarks.extend(iterates.iter().zip(1..).map(iterate));
    remarks
}

fn kept_notes(naming: &Naming, record: &Record) -> Vec<String> {
    if !record.result().is_unfinished() && !naming.library.reaches_query(record.result()) {
        return Vec::new();
    }
    let reasons = [
        (Reason::Depth, "Not unfolded, for its depth (`--depth` sets how far to go)"),
        (Reason::Recursion, "Not unfolded inside itself (`--depth` does that)"),
        (Reason::Hidden, "Not unfolded, since it uses names that this file cannot see"),
        (Reason::Length, "Not unfolded, since its definition is too long for a page"),
        (Reason::Effort, "Left as it is, since the calculation grew too long"),
        (Reason::NoRule, "No rule gives a formula for"),
    ];
    let name = |term: &Term| match (term.head(), term.applied()) {
        (_, Some((symbol, _))) => format!("`{}`", naming.global(symbol)),
        (Head::Sample, _) => match term.at(0).applied() {
            Some((symbol, _)) => format!("the draw from `{}`", naming.global(symbol)),
            None => "a draw from an unknown distribution".into(),
        },
        (Head::Local(name), _) => format!("`{}`", naming.local(name)),
        (head, _) if head.is_program() => "a part of the program".into(),
        _ => "a program that is computed".into(),
    };
    let note = |(reason, words): (Reason, &str)| {
        let mut names: Vec<String> =
            record.kept.iter().filter(|kept| kept.1 == reason).map(|kept| name(&kept.0)).collect();
        names.sort();
        names.dedup();
        if names.len() > MOST_NAMES_IN_NOTE {
            names.splice(MOST_NAMES_IN_NOTE - 1.., ["others".into()]);
        }
        let colon = if reason == Reason::NoRule { "" } else { ":" };
        (!names.is_empty()).then(|| format!("{words}{colon} {}.", enumerate(&names)))
    };
    reasons.into_iter().filter_map(note).collect()
}
