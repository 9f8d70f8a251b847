//! Writes down a decision: the verdict first, and then what was checked.

mod bounds;
mod formula;

use serde_json::{Value, json};

use self::formula::{Writer, fraction, needed};
use super::check::{Premise, Side};
use super::claim::Goal;
use super::decide::Decision;
use super::logic::{Case, Range, Symbols, Tree};
use super::points::{self, Extended, Point, value_at};
use super::prover::{Attempt, STEPS};
use super::refute::{Refutation, Source};
use super::search::attempt;
use crate::base::source::Span;
use crate::derivation::Verdict;
use crate::front::pgcl::ast::{Expression, ExpressionKind, Operator};
use crate::markov::Work;
use crate::number::{Rational, Symbol};
use crate::textbook::{self, Block, Dialect, Line, Page, Row, Words, name};

/// What the user wrote, in the form in which a page shows it.
pub struct Presentation<'a> {
    pub dialect: Dialect,
    pub claim: Line,
    /// The starts that the claim is about.
    pub scope: Option<Words>,
    pub listing: Vec<Row>,
    pub line_of: &'a dyn Fn(Span) -> usize,
}

#[derive(Clone, Debug)]
pub struct Report {
    pub verdict: Verdict,
    pub page: Page,
    /// The reason for the verdict, in one line.
    pub summary: String,
    pub json: Value,
}

struct Author<'a, 'g> {
    goal: &'g Goal<'a>,
    presentation: &'g Presentation<'g>,
    blocks: Vec<Block>,
    /// What JSON has of each bound.
    bounds: Vec<Value>,
    rules: Vec<&'static str>,
}

fn extended(value: &Extended) -> Expression {
    if let Extended::Finite(value) = value { fraction(value) } else { ExpressionKind::Infinity.into() }
}

fn relation(side: Option<Side>) -> Operator {
    match side {
        Some(Side::Upper) => Operator::LessOrEqual,
        Some(Side::Lower) => Operator::GreaterOrEqual,
        None => Operator::Equal,
    }
}

/// A tree as a formula that is right in these cases.
fn written(symbols: &Symbols, dialect: Dialect, tree: &Tree, cases: &[Case]) -> Work<Option<Expression>> {
    attempt(symbols, STEPS, || Writer { symbols, dialect, variables: &[] }.piecewise(tree, cases).map(Some))
}

pub struct ClosedForm {
    pub formula: Expression,
    /// Why its loops have their values.
    pub proof: Vec<Block>,
}

pub fn closed_form(goal: &Goal, dialect: Dialect, line_of: &dyn Fn(Span) -> usize) -> Work<Result<ClosedForm, String>> {
    for start in &goal.starts {
        if let Some(reason) =
            start.split(|case| goal.formula.value(case))?.into_iter().find_map(|(_, value)| value.err())
        {
            return Ok(Err(reason.to_string()));
        }
    }
    let formula = Writer { symbols: goal.symbols, dialect, variables: &[] }.piecewise(&goal.formula, &goal.starts)?;
    let claim = Line(name("W"), Operator::Equal, formula.clone());
    let presentation = Presentation { dialect, claim, scope: None, listing: Vec::new(), line_of };
    let mut author =
        Author { goal, presentation: &presentation, blocks: Vec::new(), bounds: Vec::new(), rules: Vec::new() };
    author.proof(&[])?;
    Ok(Ok(ClosedForm { formula, proof: author.blocks }))
}

pub fn report(goal: &Goal, decision: &Decision, presentation: &Presentation) -> Work<Report> {
    let (verdict, word) = match (&decision.refutation, &decision.open_sides[..]) {
        (Some(_), _) => (Verdict::Refuted, "refuted"),
        (None, []) => (Verdict::Proved, "proved"),
        (None, _) => (Verdict::Unknown, "unknown"),
    };
    let mut blocks = vec![Block::Headline(word, presentation.claim.clone())];
    blocks.extend(presentation.scope.clone().filter(|_| verdict != Verdict::Refuted).map(Block::Words));
    let mut author = Author { goal, presentation, blocks, bounds: Vec::new(), rules: Vec::new() };
    let mut json = json!({ "verdict": word });

    let mut summary = String::new();
    if let Some(refutation) = &decision.refutation {
        (summary, json["counterexample"]) = author.refutation(refutation)?;
    } else if verdict == Verdict::Unknown {
        summary = author.unknown(decision)?;
        json["open"] = summary.clone().into();
    }
    if let Some(value) = author.exact_value(decision)?.filter(|_| verdict != Verdict::Proved) {
        json["value"] = textbook::text(&value, presentation.dialect).into();
        author.say("What can be proved is:", []);
        author.blocks.push(Block::Lines(vec![Line(author.query(), Operator::Equal, value)]));
    }
    if let Some(offer) = &decision.failed_offer {
        author.blocks.push(Block::Heading("The invariant that was offered".into()));
        json["offered"] = author.attempt(offer)?.into();
    }
    if !presentation.listing.is_empty() {
        author.blocks.extend([Block::Heading("The program C".into()), Block::Listing(presentation.listing.clone())]);
    }
    match &decision.refutation {
        Some(Refutation { source: Source::Bounds(bounds), .. }) => author.proof(bounds)?,
        Some(_) => {}
        None => author.proof(&decision.bounds).and_then(|()| author.evaluations(&decision.evaluated))?,
    }
    if verdict == Verdict::Proved {
        summary = format!("by {}", author.rules.join(", and "));
    }
    json["reason"] = summary.clone().into();
    json["bounds"] = author.bounds.into();
    Ok(Report { verdict, page: Page { dialect: presentation.dialect, blocks: author.blocks }, summary, json })
}

impl<'a> Author<'a, '_> {
    fn say(&mut self, pattern: impl Into<String>, formulas: impl IntoIterator<Item = Expression>) -> String {
        let words = Words::new(pattern, formulas);
        let text = words.text(self.presentation.dialect);
        self.blocks.push(Block::Words(words));
        text
    }

    fn writer<'w>(&'w self, variables: &'w [Symbol]) -> Writer<'w> {
        Writer { symbols: self.goal.symbols, dialect: self.presentation.dialect, variables }
    }

    fn query(&self) -> Expression {
        let Line(left, _, right) = &self.presentation.claim;
        if self.goal.is_swapped { right } else { left }.clone()
    }

    fn uses(&mut self, rule: &'static str) {
        if !self.rules.contains(&rule) {
            self.rules.push(rule);
        }
    }

    /// Each symbol with its value.
    fn coordinates(&self, point: &Point, variables: &[Symbol]) -> Work<Vec<(Expression, Expression)>> {
        let coordinate = |(symbol, value): (&Symbol, &crate::markov::Formula)| {
            let is_truth = self.goal.symbols.range(*symbol) == Range::Truth && value.number().is_some();
            let value = if is_truth {
                ExpressionKind::Truth(value.is_one()).into()
            } else {
                self.writer(variables).formula(value)?
            };
            Ok((self.writer(variables).symbol(*symbol)?, value))
        };
        point.iter().map(coordinate).collect()
    }

    /// A pattern for words such as "At x = 1, y = 0, ", and its formulas.
    fn at(&self, point: &Point, variables: &[Symbol]) -> Work<(String, Vec<Expression>)> {
        let coordinates = self.coordinates(point, variables)?;
        let pattern =
            if point.is_empty() { "Here ".into() } else { format!("At {}: ", vec!["$ = $"; point.len()].join(", ")) };
        Ok((pattern, coordinates.into_iter().flat_map(|(symbol, value)| [symbol, value]).collect()))
    }

    fn refutation(&mut self, refutation: &Refutation) -> Work<(String, Value)> {
        let Refutation { point, value, side, claimed, source } = refutation;
        let (at, formulas) = self.at(point, &[])?;
        let is = match side {
            None => "is",
            Some(Side::Upper) => "is at most",
            Some(Side::Lower) => "is at least",
        };
        let sides = [self.query(), extended(value), extended(claimed)];
        let summary = self.say(format!("{at}$ {is} $, and the other side is $."), formulas.into_iter().chain(sides));
        match source {
            Source::Engine => self.say("That value is exact: the program was run from this start.", []),
            Source::Iterates => {
                self.say("An iterate of Φ from 0 has reached that bound, and the iterates only rise.", [])
            }
            Source::Bounds(_) => String::new(),
        };
        let text = |formula: &Expression| textbook::text(formula, self.presentation.dialect);
        let start: serde_json::Map<_, _> =
            self.coordinates(point, &[])?.iter().map(|(symbol, value)| (text(symbol), text(value).into())).collect();
        let json = json!({ "start": start, "query": text(&extended(value)), "relation": relation(*side).symbol(), "formula": text(&extended(claimed)) });
        Ok((summary, json))
    }

    /// The query as a formula, if that is known for all starts.
    fn exact_value(&self, decision: &Decision) -> Work<Option<Expression>> {
        let (goal, mut pieces) = (self.goal, Vec::new());
        for start in goal.starts.iter().filter(|_| goal.kept.is_none()) {
            let Some([upper, _]) =
                decision.exact.iter().find(|[upper, _]| upper.setting().start.conditions == start.conditions)
            else {
                return Ok(None);
            };
            pieces.push((&start.conditions[..], self.as_query(upper.at_start(), goal.is_complement)?));
        }
        let value = Tree::by_cases(&pieces)?;
        Ok(written(goal.symbols, self.presentation.dialect, &value, &goal.starts)?
            .filter(|value| !pieces.is_empty() && !value.contains(&|kind| *kind == *name("undefined").kind())))
    }

    fn as_query(&self, tree: &Tree, is_complement: bool) -> Work<Tree> {
        if is_complement { super::claim::complement(self.goal.symbols, tree) } else { Ok(tree.clone()) }
    }

    fn unknown(&mut self, decision: &Decision) -> Work<String> {
        let turned = |side: Side| if self.goal.is_complement { side.opposite() } else { side };
        let what = match decision.open_sides[..] {
            [open] if self.goal.sides.len() == 2 && turned(open) == Side::Upper => {
                "The lower bound is proved. No proof of the upper bound"
            }
            [_] if self.goal.sides.len() == 2 => "The upper bound is proved. No proof of the lower bound",
            _ => "No proof",
        };
        let mut summary = self.say(format!("{what} was found, and no start at which the claim is false."), []);
        if let Some(first) = decision
            .first_attempt
            .as_ref()
            .filter(|first| decision.open_sides.contains(&first.side) || first.invariants.is_empty())
        {
            if first.invariants.is_empty() {
                summary = self.attempt(first)?;
            } else if decision.failed_offer.is_none() {
                self.say(
                    "The claim itself is no invariant that proves it, and `--invariant` can offer a better one.",
                    [],
                );
                self.attempt(first)?;
            }
        }
        Ok(summary)
    }

    /// Shows which premise is open, and a state at which it is.
    fn attempt(&mut self, Attempt { open, side, invariants }: &Attempt) -> Work<String> {
        let (goal, symbols) = (self.goal, self.goal.symbols);
        let own = open.place.map(|index| &goal.system.loops[index]);
        let variables = own.map_or(&[][..], |own| &own.variables);
        let region = attempt(symbols, STEPS, || {
            self.writer(variables).conditions(&needed(open.case.conditions.clone(), &goal.starts)?)
        })?;
        let place =
            own.map_or(String::new(), |own| format!(" in the loop on line {}", (self.presentation.line_of)(own.site)));
        let is_upper = (*side == Side::Upper) != goal.is_complement;
        let premise = match &open.premise {
            Premise::Defined(reason) => format!("no run{place} meets {reason}"),
            Premise::StaysInside => format!("a pass{place} keeps to the states that are meant"),
            Premise::PostNotNegative if goal.is_complement => "the post-expectation is at most 1".into(),
            Premise::PostNotNegative => "the post-expectation is not negative".into(),
            Premise::NotNegative => format!("{}{place}", if goal.is_complement { "I ≤ 1" } else { "I ≥ 0" }),
            Premise::Superinvariant | Premise::Subinvariant => {
                format!("{}{place}", if is_upper { "Φ(I) ≤ I" } else { "I ≤ Φ(I)" })
            }
            Premise::Vanishes => {
                "the runs that go on for long carry no weight, which a bound on this side needs".into()
            }
            Premise::Claim if goal.system.loops.is_empty() => {
                "both sides have a value, and compare as is claimed".into()
            }
            Premise::Claim => "the bound that I gives at the start implies the claim".into(),
        };
        let mut summary = format!("Open: {premise}.");
        self.blocks.push(Block::Premises(vec![(false, Words::new(premise, []))]));

        if let (Some((index, own)), Premise::Superinvariant | Premise::Subinvariant) =
            (open.place.zip(own), &open.premise)
        {
            let sides = [goal.system.apply(symbols, &own.pass, invariants)?, invariants[index].clone()];
            let formulas = sides.iter().flat_map(Tree::nodes).flat_map(|node| node.formulas());
            let read: std::collections::BTreeSet<Symbol> =
                formulas.flat_map(|formula| symbols.support(&formula)).collect();
            let mut random = fastrand::Rng::with_seed(1);
            if let Some(point) =
                attempt(symbols, STEPS, || points::sample(&open.case, &Vec::from_iter(read), 0, &[], &mut random))?
                && let Some(after) = value_at(symbols, &self.as_query(&sides[0], goal.is_complement)?, &point)?
                && let Some(before) = value_at(symbols, &self.as_query(&sides[1], goal.is_complement)?, &point)?
                && after != before
                && (after > before) == is_upper
            {
                let (at, formulas) = self.at(&point, variables)?;
                summary += " ";
                summary += &self.say(
                    format!("{at}Φ(I) is $, and I is $."),
                    formulas.into_iter().chain([extended(&after), extended(&before)]),
                );
                return Ok(summary);
            }
        }
        if let Some(region) = region.filter(|_| open.premise != Premise::Vanishes) {
            let advice = if invariants.is_empty() { " `--assume` can exclude starts that are not meant." } else { "" };
            self.say(format!("It could not be shown where $.{advice}"), [region]);
        }
        Ok(summary)
    }

    fn evaluations(&mut self, evaluated: &[(Point, Rational)]) -> Work<()> {
        if evaluated.is_empty() {
            return Ok(());
        }
        self.uses("exact evaluation");
        self.blocks.push(Block::Heading("By exact evaluation".into()));
        self.say("The assumptions leave only these starts, apart from values that the program never reads.", []);
        let mut premises = Vec::new();
        for (point, value) in evaluated {
            let (at, formulas) = self.at(point, &[])?;
            let value = if value.bits() > 400 { name("as claimed") } else { fraction(value) };
            premises.push((true, Words::new(format!("{at}$ is $"), formulas.into_iter().chain([self.query(), value]))));
        }
        self.blocks.push(Block::Premises(premises));
        Ok(())
    }
}
