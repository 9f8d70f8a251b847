//! Writes down proved bounds, with each invariant and each premise.

use std::rc::Rc;

use serde_json::json;

use super::formula::{fraction, needed};
use super::{Author, relation};
use crate::front::pgcl::ast::{Expression, Operator};
use crate::markov::Work;
use crate::proof::check::{Bound, Reason, Rule, Setting, Side, Termination};
use crate::proof::logic::{Node, Tree};
use crate::proof::prover::STEPS;
use crate::proof::search::attempt;
use crate::textbook::{self, Block, Line, Words, binary, call, name, number};

/// Past these, a page says how many more there are.
const MOST_CASES: usize = 8;
const MOST_STATES: usize = 12;

fn subscript(number: usize) -> String {
    number.to_string().chars().filter_map(|digit| char::from_u32('₀' as u32 + digit.to_digit(10)?)).collect()
}

/// The loops that a run can reach, in the order of the text.
fn reachable(setting: &Setting) -> Vec<usize> {
    let mut loops = setting.all_loops();
    loops.retain(|index| !setting.states(*index).is_empty());
    loops.sort_by_key(|index| setting.system.loops[*index].site);
    loops
}

fn is_unfolded(setting: &Setting) -> bool {
    setting.system.loops.iter().any(|each| !each.state.is_empty())
}

/// The name of a function of one loop, such as I₂.
fn indexed(letter: &str, setting: &Setting, index: usize) -> String {
    match &reachable(setting)[..] {
        [_] => letter.into(),
        loops => format!("{letter}{}", subscript(1 + loops.iter().position(|own| *own == index).unwrap_or(0))),
    }
}

impl<'a> Author<'a, '_> {
    pub(super) fn proof(&mut self, bounds: &[Rc<Bound>]) -> Work<()> {
        let lemmas = self
            .goal
            .lemmas
            .iter()
            .filter(|(bound, _)| self.goal.kept.is_some() || !reachable(bound.setting()).is_empty())
            .map(|(bound, is_complement)| (&**bound, *is_complement, true));
        let own = bounds.iter().map(|bound| (&**bound, self.goal.is_complement, false));
        // An upper and a lower bound with the same starts and invariants are shown as one.
        let mut groups: Vec<(Vec<&Bound>, bool, bool)> = Vec::new();
        for (bound, is_complement, is_lemma) in lemmas.chain(own) {
            let is_twin = |(group, _, lemma): &&mut (Vec<&Bound>, bool, bool)| {
                let (own, other) = (bound.setting(), group[0].setting());
                let is_same = |(own, other): (&Tree, &Tree)| own == other || format!("{own:?}") == format!("{other:?}");
                *lemma == is_lemma
                    && group.len() == 1
                    && group[0].side() != bound.side()
                    && (Rc::ptr_eq(own, other)
                        || (!is_lemma
                            && own.start.conditions == other.start.conditions
                            && own.domains == other.domains))
                    && bound.invariants().iter().zip(group[0].invariants()).all(is_same)
            };
            match groups.iter_mut().find(is_twin) {
                Some((group, ..)) => group.push(bound),
                None => groups.push((vec![bound], is_complement, is_lemma)),
            }
        }
        for (position, (group, is_complement, is_lemma)) in groups.iter().enumerate() {
            let shown = self.blocks.len();
            self.bound(group, *is_complement, *is_lemma)?;
            if position >= MOST_CASES {
                self.blocks.truncate(shown);
            }
        }
        if groups.len() > MOST_CASES {
            self.say(format!("{} more cases were checked alike. JSON has them all.", groups.len() - MOST_CASES), []);
        }
        Ok(())
    }

    /// A function of a loop's variables as a formula, unless that takes too long to write.
    fn on_loop(&self, setting: &Setting, index: usize, function: &Tree) -> Work<Expression> {
        let writer = self.writer(&setting.system.loops[index].variables);
        Ok(attempt(self.goal.symbols, 3 * STEPS, || writer.piecewise(function, setting.states(index)).map(Some))?
            .unwrap_or_else(|| name("…")))
    }

    fn bound(&mut self, group: &[&Bound], is_complement: bool, is_lemma: bool) -> Work<()> {
        let (goal, first, setting) = (self.goal, group[0], group[0].setting());
        let turned = |side: Side| if is_complement { side.opposite() } else { side };
        let side = Some(turned(first.side())).filter(|_| group.len() == 1);
        let title = match side {
            _ if is_lemma && goal.kept.is_some() => "The chance K that a run is not discarded",
            _ if is_lemma => "Why the query has this value, W",
            None => "The proof",
            Some(Side::Upper) => "The upper bound",
            Some(Side::Lower) => "The lower bound",
        };
        self.blocks.push(Block::Heading(title.into()));
        let starts = attempt(goal.symbols, STEPS, || {
            self.writer(&[]).conditions(&needed(setting.start.conditions.clone(), &goal.starts)?)
        })?;
        if let Some(starts) = &starts {
            self.say("This is for the starts with $.", [starts.clone()]);
        }

        let invariants = self.invariants(first, is_complement)?;
        let mut rules = Vec::new();
        for bound in group.iter().filter(|_| !reachable(setting).is_empty()) {
            rules.push(self.premises(bound, is_complement)?);
        }
        if rules.is_empty() && !is_lemma {
            self.uses("the wp rules");
        }

        let at_start = self.as_query(first.at_start(), is_complement)?;
        let value =
            super::written(goal.symbols, self.presentation.dialect, &at_start, std::slice::from_ref(&setting.start))?
                .unwrap_or_else(|| name("…"));
        let subject = match (is_lemma, goal.kept.is_some()) {
            (true, true) => name("K"),
            (true, false) => name("W"),
            (false, true) => binary(name("K"), Operator::Multiply, self.query()),
            (false, false) => self.query(),
        };
        self.say(
            if rules.is_empty() {
                "No run enters a loop, and the wp rules give:"
            } else {
                "From the start, that gives:"
            },
            [],
        );
        self.blocks.push(Block::Lines(vec![Line(subject, relation(side), value.clone())]));

        let text = |formula: &Expression| textbook::text(formula, self.presentation.dialect);
        for (position, bound) in group.iter().enumerate() {
            let (rule, premises) = rules.get(position).cloned().unwrap_or(("the wp rules", Vec::new()));
            self.bounds.push(json!({
                "side": if turned(bound.side()) == Side::Upper { "upper" } else { "lower" },
                "lemma": is_lemma,
                "starts": starts.as_ref().map(text),
                "rule": rule,
                "invariants": invariants,
                "premises": premises,
                "bound": text(&value),
            }));
        }
        Ok(())
    }

    /// Shows each invariant, and gives them for JSON.
    fn invariants(&mut self, bound: &Bound, is_complement: bool) -> Work<Vec<serde_json::Value>> {
        let (setting, dialect, mut all) = (bound.setting(), self.presentation.dialect, Vec::new());
        let loops = reachable(setting);
        if is_unfolded(setting) {
            self.say(
                format!(
                    "A run enters a loop's body in one of {} states. The invariant I is a table of them:",
                    loops.len()
                ),
                [],
            );
        }
        let mut table = Vec::new();
        for &index in &loops {
            let (own, function) =
                (&setting.system.loops[index], self.as_query(&bound.invariants()[index], is_complement)?);
            let (line, invariant) = ((self.presentation.line_of)(own.site), self.on_loop(setting, index, &function)?);
            let states = if is_unfolded(setting) {
                let coordinates = self.coordinates(
                    &own.state.iter().cloned().collect(),
                    &Vec::from_iter(own.state.iter().map(|(own, _)| *own)),
                )?;
                let equations: Vec<_> =
                    coordinates.into_iter().map(|(variable, value)| binary(variable, Operator::Equal, value)).collect();
                table.push(Line(call("I", equations.clone()), Operator::Equal, invariant.clone()));
                equations.into_iter().reduce(|left, right| binary(left, Operator::And, right))
            } else {
                let (letter, states) = (
                    name(&indexed("I", setting, index)),
                    self.writer(&own.variables).conditions(&setting.domains[index])?,
                );
                let beside = if states.is_some() { " and $" } else { "" };
                self.say(format!("For the loop on line {line}, where its guard holds{beside}:"), states.clone());
                let after = self.as_query(&setting.apply(&own.pass, bound.invariants())?, is_complement)?;
                let after = Line(
                    call(&indexed("Φ", setting, index), [name("I")]),
                    Operator::Equal,
                    self.on_loop(setting, index, &after)?,
                );
                let is_brief = after.text(dialect).len() < 500;
                self.blocks.push(Block::Lines(
                    [Line(letter, Operator::Equal, invariant.clone())]
                        .into_iter()
                        .chain(is_brief.then_some(after))
                        .collect(),
                ));
                states
            };
            let text = |formula: &Expression| textbook::text(formula, dialect);
            all.push(json!({ "line": line, "states": states.as_ref().map(text), "invariant": text(&invariant) }));
        }
        if !table.is_empty() {
            table.truncate(MOST_STATES);
            self.blocks.push(Block::Lines(table));
            if loops.len() > MOST_STATES {
                self.say(format!("and so on for {} more.", loops.len() - MOST_STATES), []);
            }
        }
        Ok(all)
    }

    /// Shows the premises. Gives the rule, and the premises as text.
    fn premises(&mut self, bound: &Bound, is_complement: bool) -> Work<(&'static str, Vec<String>)> {
        let (setting, invariant, phi) = (bound.setting(), || name("I"), |inner| call("Φ", [inner]));
        let at_most = |low, high| {
            Words::new(
                "$",
                [if is_complement {
                    binary(high, Operator::LessOrEqual, low)
                } else {
                    binary(low, Operator::LessOrEqual, high)
                }],
            )
        };
        let mut premises = Vec::new();
        if setting.domains.iter().any(|domain| !domain.is_empty()) && !is_unfolded(setting) {
            premises.push(Words::new("each run keeps to these states", []));
        }
        if let Some(policy) = setting.policy() {
            premises.push(Words::new(
                format!("the chooser can always take option {}, and Φ is for one who does", policy + 1),
                [],
            ));
        }
        let (rule, opening) = match bound.rule() {
            Rule::Induction(depth) => {
                premises.push(Words::new(
                    format!(
                        "$ and the post-expectation are {}",
                        if is_complement { "at most 1" } else { "not negative" }
                    ),
                    [invariant()],
                ));
                if *depth == 1 {
                    premises.push(at_most(phi(invariant()), invariant()));
                    if is_complement {
                        ("co-induction", "By co-induction, I is a lower bound:")
                    } else {
                        ("Park induction", "By Park induction, I is an upper bound:")
                    }
                } else {
                    let step = call(if is_complement { "max" } else { "min" }, [phi(name("f")), invariant()]);
                    premises.push(at_most(phi(name("J")), invariant()));
                    premises.push(Words::new(
                        format!("where $ comes from $ by {} of the steps from $ to $", depth - 1),
                        [name("J"), invariant(), name("f"), step],
                    ));
                    ("k-induction", "By k-induction, I is a bound:")
                }
            }
            Rule::Subinvariant(reasons) => {
                premises.push(at_most(invariant(), phi(invariant())));
                let subject =
                    if is_complement { binary(number(1), Operator::Subtract, invariant()) } else { invariant() };
                for (reason, cycle) in reasons.iter().zip(setting.cycles(&setting.all_loops(), bound.invariants())?) {
                    let loops: Vec<usize> = cycle.members.iter().map(|member| member.index).collect();
                    self.reason(setting, &loops, reason, &subject, &mut premises)?;
                }
                let reads_scale =
                    |node: &&Node| node.formulas().iter().any(|formula| formula.symbols().contains(&setting.scale));
                match (bound.invariants().iter().flat_map(Tree::nodes).any(|node| reads_scale(&node)), is_complement) {
                    (true, _) => ("lower bounds without limit", "For each natural number M, I is a lower bound:"),
                    (false, true) => ("optional stopping", "By optional stopping, I is an upper bound:"),
                    (false, false) => ("optional stopping", "By optional stopping, I is a lower bound:"),
                }
            }
        };
        self.uses(rule);
        self.say(opening, []);
        let mut texts = Vec::new();
        premises.retain(|premise| {
            let text = premise.text(self.presentation.dialect);
            !texts.contains(&text) && {
                texts.push(text);
                true
            }
        });
        self.blocks.push(Block::Premises(premises.into_iter().map(|premise| (true, premise)).collect()));
        Ok((rule, texts))
    }

    /// A pattern such as "R₁ = x, R₂ = x + 1", and its formulas.
    fn functions(
        &self,
        letter: &str,
        setting: &Setting,
        loops: &[usize],
        functions: &[Tree],
    ) -> Work<(String, Vec<Expression>)> {
        if is_unfolded(setting) {
            return Ok(("$, a table of the states,".into(), vec![name(letter)]));
        }
        let mut formulas = Vec::new();
        for &index in loops {
            formulas.extend([name(&indexed(letter, setting, index)), self.on_loop(setting, index, &functions[index])?]);
        }
        Ok((vec!["$ = $"; loops.len()].join(", "), formulas))
    }

    /// Which loops a premise is about, if there are others.
    fn about(&self, setting: &Setting, loops: &[usize]) -> String {
        let mut lines: Vec<usize> =
            loops.iter().map(|index| (self.presentation.line_of)(setting.system.loops[*index].site)).collect();
        lines.sort_unstable();
        lines.dedup();
        match reachable(setting).len() == 1 || is_unfolded(setting) {
            true => String::new(),
            false => format!("line {}: ", Vec::from_iter(lines.iter().map(usize::to_string)).join(" and ")),
        }
    }

    fn reason(
        &mut self,
        setting: &Setting,
        loops: &[usize],
        reason: &Reason,
        subject: &Expression,
        premises: &mut Vec<Words>,
    ) -> Work<()> {
        let about = self.about(setting, loops);
        let mut add = |pattern: String, formulas: Vec<Expression>| {
            premises.push(Words::new(format!("{about}{pattern}"), formulas))
        };
        match reason {
            Reason::Bounded(termination) => {
                add("$ is bounded".into(), vec![subject.clone()]);
                self.termination(setting, loops, termination, premises)?;
            }
            Reason::SmallSteps { rank, per_tick } => {
                add("a pass raises $ by a bounded amount".into(), vec![subject.clone()]);
                let (pattern, mut formulas) = self.functions("R", setting, loops, rank)?;
                if per_tick.is_zero() {
                    add(
                        format!(
                            "the passes are finitely many on average: each lowers {pattern} by 1 on average, and R ≥ 0"
                        ),
                        formulas,
                    );
                } else if loops.iter().all(|index| rank[*index] == Tree::zero()) {
                    add("each pass costs at least $ on average, so that the cost is infinite unless the passes are finitely many on average".into(), vec![fraction(&per_tick.reciprocal())]);
                } else {
                    formulas.push(fraction(per_tick));
                    add(
                        format!(
                            "if the cost is finite, so is the mean number of passes: each lowers {pattern} on average by 1, less $ times its cost, and R ≥ 0"
                        ),
                        formulas,
                    );
                }
            }
            Reason::FewPasses(rank) => {
                let (pattern, formulas) = self.functions("R", setting, loops, rank)?;
                add(format!("the passes are boundedly many: each lowers {pattern} by at least 1, and R ≥ 0"), formulas);
            }
            Reason::Summable(total) => {
                let (pattern, formulas) = self.functions("S", setting, loops, total)?;
                add(
                    format!(
                        "the sum of $ over all passes is finite: a pass lowers {pattern} by that much on average, and S ≥ 0"
                    ),
                    [vec![subject.clone()], formulas].concat(),
                );
            }
            Reason::Iterates => add("I is at most 0 for M = 0, and Φ(I) is at least I for M + 1".into(), Vec::new()),
        }
        Ok(())
    }

    fn termination(
        &mut self,
        setting: &Setting,
        loops: &[usize],
        termination: &Termination,
        premises: &mut Vec<Words>,
    ) -> Work<()> {
        let ends = format!("{}the loop ends with probability 1", self.about(setting, loops));
        match termination {
            Termination::Rank(rank) => {
                let (pattern, formulas) = self.functions("R", setting, loops, rank)?;
                premises.push(Words::new(
                    format!("{ends}: {pattern} is a ranking supermartingale, which a pass lowers by 1 on average"),
                    formulas,
                ));
            }
            Termination::Progress { variant, loops: progressing, rest } => {
                let ends =
                    format!("{}there are finitely many passes with probability 1", self.about(setting, progressing));
                let (pattern, formulas) = self.functions("V", setting, loops, variant)?;
                premises.push(match loops.iter().all(|index| variant[*index] == Tree::zero()) {
                    true if is_unfolded(setting) => {
                        Words::new("the loop ends with probability 1: from each state, some run leaves it", [])
                    }
                    true => Words::new(format!("{ends}: each has a fixed chance to leave the loop"), []),
                    false => Words::new(
                        format!(
                            "{ends}: {pattern} is a supermartingale, and each pass has a fixed chance to lower it by 1"
                        ),
                        formulas,
                    ),
                });
                let others: Vec<usize> = loops.iter().copied().filter(|index| !progressing.contains(index)).collect();
                for inner in rest {
                    crate::base::stack::deep(|| self.termination(setting, &others, inner, premises))?;
                }
            }
        }
        Ok(())
    }
}
