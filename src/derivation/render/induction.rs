//! The part of a page that shows Park induction.

use serde_json::{Value, json};

use super::WIDTH;
use super::naming::Naming;
use super::page::{Formula, Remark, enumerate};
use crate::derivation::calculate::{Induction, Record};
use crate::derivation::simplify::Simplifier;
use crate::derivation::term::Term;

/// What came of `--invariant`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every premise of Park's rule holds at every state, so that the invariant bounds the loop from above.
    Proved,
    /// A premise is false at some state, as evaluation confirms.
    Refuted,
    /// Neither could be shown.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Premise {
    Start,
    Closed,
    StatesHaveValue,
    PassHasValue,
    HasValue,
    PostNotNegative,
    NotNegative,
    Inductive,
}

#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The loop's variable.
    pub state: String,
    pub parameters: Vec<(String, String)>,
    pub fault: Fault,
}

#[derive(Clone, Debug)]
pub enum Fault {
    /// The premise says that the first is at most the second.
    Sides(String, String),
    /// The engine's message.
    Mistake(String),
}

#[derive(Clone, Debug)]
pub enum Finding {
    Holds,
    Fails(Counterexample),
    Open,
}

fn verdict(findings: &[(Premise, Finding)]) -> Verdict {
    if findings.iter().any(|(_, finding)| matches!(finding, Finding::Fails(_))) {
        Verdict::Refuted
    } else if findings.iter().all(|(_, finding)| matches!(finding, Finding::Holds)) {
        Verdict::Proved
    } else {
        Verdict::Unknown
    }
}

impl Premise {
    fn words(self) -> &'static str {
        match self {
            Self::Start => "the start is in S",
            Self::Closed => "a pass keeps S",
            Self::StatesHaveValue => "S has a value, also outside S",
            Self::PassHasValue => "the guard and a pass make no mistake",
            Self::HasValue => "I has a value",
            Self::PostNotNegative => "the post-expectation is not negative",
            Self::NotNegative => "I is not negative",
            Self::Inductive => "Φ(I) ≤ I",
        }
    }

    fn key(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Closed => "closed",
            Self::StatesHaveValue => "states_have_value",
            Self::PassHasValue => "pass_has_value",
            Self::HasValue => "has_value",
            Self::PostNotNegative => "post_not_negative",
            Self::NotNegative => "not_negative",
            Self::Inductive => "inductive",
        }
    }

    fn failure(self, Counterexample { state, parameters, fault }: &Counterexample) -> String {
        let values: Vec<String> = parameters.iter().map(|(name, value)| format!("`{name} = {value}`")).collect();
        let given = if values.is_empty() { String::new() } else { format!(" with {}", enumerate(&values)) };
        let (left, right) = match (fault, self) {
            (Fault::Sides(left, right), _) => (left, right),
            (Fault::Mistake(mistake), Self::PassHasValue) => {
                return format!("from the state `{state}`{given}, a pass makes a mistake: {mistake}");
            }
            (Fault::Mistake(mistake), _) => {
                let name = if self == Self::StatesHaveValue { "S" } else { "I" };
                return format!("at the state `{state}`{given}, {name} has no value: {mistake}");
            }
        };
        match self {
            Self::Start => {
                format!("the loop can start at `{state}`{given}, which is not in S. `--assume` narrows the parameters")
            }
            Self::Closed => format!("from the state `{state}`{given}, a pass leaves S with probability `{left}`"),
            Self::PostNotNegative => format!("at the state `{state}`{given}, the post-expectation is `{right}`"),
            Self::NotNegative => format!("at the state `{state}`{given}, I is `{right}`"),
            _ => format!("at the state `{state}`{given}, Φ(I) is `{left}` and I is only `{right}`"),
        }
    }
}

/// What a bound on the loop says about the whole expression, wherever that has a value.
pub enum Conclusion {
    AtMost(Term),
    AtLeast(Term),
    Truth(bool),
    /// Only a part of it has a bound.
    Nothing {
        part: Term,
        bound: Term,
        is_claim: bool,
    },
}

impl Conclusion {
    fn words(&self, naming: &Naming) -> String {
        let given = "wherever it has a value";
        match self {
            Self::AtMost(bound) => {
                format!("So the expression is at most `{}`, {given}. It may be less.", naming.line(bound))
            }
            Self::AtLeast(bound) => {
                format!("So the expression is at least `{}`, {given}. It may be more.", naming.line(bound))
            }
            Self::Truth(truth) => format!("So the expression is {truth}, {given}."),
            Self::Nothing { part, bound, is_claim } => {
                let rest = match is_claim {
                    true => "That does not show the expression to be true, nor to be false",
                    false => "No bound on the whole expression follows from that",
                };
                format!("So `{}` is at most `{}`, and may be less. {rest}.", naming.line(part), naming.line(bound))
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Judgement {
    pub verdict: Verdict,
    pub remarks: Vec<Remark>,
    pub json: Value,
}

impl Judgement {
    pub fn new(
        naming: &Naming,
        record: &Record,
        induction: &Induction,
        findings: &[(Premise, Finding)],
        conclusion: &Conclusion,
    ) -> Self {
        let definition = &record.definitions[induction.function];
        let round = &definition.recurrence.as_ref().expect("a loop has its equation").round;
        let mut simplifier = Simplifier::new(naming.library, definition.parameters.clone());
        let phi = simplifier.guarded_by(&round.guard, &induction.after_pass.0, &round.stop);
        let formula = |term: &Term| Formula::new(naming, term, WIDTH - 4);
        let applied = |power, name: &str| naming.applied(power, name, &definition.parameters[..definition.varying]);

        let mut remarks = vec![Remark::Equation(applied(None, "I"), formula(&induction.invariant))];
        let is_all = induction.inside.truth() == Some(true);
        remarks.extend((!is_all).then(|| Remark::Further(applied(None, "S"), formula(&induction.inside), None)));
        remarks.push(Remark::Further(applied(Some(0), "I"), formula(&phi), None));
        let place = if is_all { "at all states" } else { "at all states in S" };
        remarks.push(Remark::Words(format!("Park's rule needs these, {place}:")));
        let mark = |(premise, finding): &(Premise, Finding)| match finding {
            Finding::Holds => (Verdict::Proved, premise.words()),
            Finding::Fails(_) => (Verdict::Refuted, premise.words()),
            Finding::Open => (Verdict::Unknown, premise.words()),
        };
        remarks.push(Remark::Checklist(findings.iter().map(mark).collect()));

        let verdict = verdict(findings);
        let premises = findings.iter().map(|each| (each.0.key().to_owned(), json!(mark(each).0.word())));
        let mut json = json!({ "verdict": verdict.word(), "phi": naming.line(&phi), "premises": Value::Object(premises.collect()) });
        for (premise, finding) in findings {
            let Finding::Fails(example) = finding else { continue };
            remarks.push(Remark::Words(format!("Refuted: {}.", premise.failure(example))));
            if json.get("counterexample").is_none() {
                let parameters = example.parameters.iter().map(|(name, value)| (name.clone(), json!(value)));
                json["counterexample"] = json!({
                    "premise": premise.key(),
                    "state": example.state,
                    "parameters": Value::Object(parameters.collect()),
                });
                match &example.fault {
                    Fault::Sides(left, right) => {
                        json["counterexample"]["left"] = json!(left);
                        json["counterexample"]["right"] = json!(right);
                    }
                    Fault::Mistake(mistake) => json["counterexample"]["mistake"] = json!(mistake),
                }
            }
        }
        match verdict {
            Verdict::Proved => {
                let name = naming.definition(induction.function);
                remarks.push(Remark::Words(format!("Proved: `{name}` is at most I, {place}.")));
                remarks.push(Remark::Words(conclusion.words(naming)));
                json["conclusion"] = json!(conclusion.words(naming));
                if let Conclusion::AtMost(bound) = conclusion {
                    json["bound"] = json!(naming.line(bound));
                }
            }
            Verdict::Refuted => remarks.push(Remark::Words(REFUTED.into())),
            Verdict::Unknown => remarks.push(Remark::Words(UNKNOWN.into())),
        }
        Self { verdict, remarks, json }
    }
}

impl Verdict {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Unknown => "unknown",
        }
    }
}

const REFUTED: &str = "So the rule does not apply. I may still be a true bound, and if no run reaches that state, `--states` can leave it out.";

const UNKNOWN: &str = "Unknown: there is no proof, and no state was found that refutes it. Prex decides piecewise linear \
    formulas, and polynomials whose factors have clear signs. `--assume` and `--states` may give it more to go on.";
