//! Explains a loop that has too many states, by the name of the variable that is to blame.

use smallvec::SmallVec;

use super::context::Context;
use super::datum::brief;
use super::ending::{Stop, World};
use super::value::{Kind, Value};
use crate::base::collections::HashSet;
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::source::Span;
use crate::base::watch::ENDLESS_RECURSION;
use crate::ir::{ExpressionKind, Function, FunctionId, Pattern, Slot};
use crate::markov::Reach;

/// With fewer states than this, a limit met inside a loop is not the loop's doing.
const MANY_STATES: usize = 1000;
/// A number that is squared each time has too many digits after more than so many.
const LENGTHENING_STATES: usize = 8;
/// A variable is told apart from its neighbours down to this depth.
const DEEPEST_MEMBER: usize = 6;

const WHAT_COUNTS: &str = "a number without bound is in reach if it is only updated affinely, and tested against constants that it leaves behind for good";
const TRY_AN_INVARIANT: &str = "`prex prove` can decide a claim about such a loop, with `--invariant` if it finds none";

/// What a run keeps a value in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    /// The variable of the loop or the fold with this body.
    Carried(FunctionId),
    Argument(FunctionId, usize),
    Capture(FunctionId, usize),
    State,
    /// What the calls of one recursion will do to its result.
    Returns(usize),
    /// That result.
    Result,
    Program,
}

/// A part of what a run keeps.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    holder: Holder,
    /// The nodes that lead to it, each with the index of an item.
    path: SmallVec<[(Kind, usize); 2]>,
}

impl Position {
    pub fn of(holder: Holder) -> Self {
        Self { holder, path: SmallVec::new() }
    }

    /// Does `work` at the position of one item of the node that is here.
    pub fn inside<T>(&mut self, kind: Kind, index: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.path.push((kind, index));
        let result = work(self);
        self.path.pop();
        result
    }

    /// Words for it, and the place where the source names it.
    fn describe(&self, context: &Context) -> (String, Option<Span>) {
        let program = &context.program;
        let (function, (slot, depth)) = match self.holder {
            Holder::Carried(body) => {
                let body = &program.functions[body as usize];
                (body, slot_along(body, &self.path))
            }
            Holder::Argument(function, index) => (&program.functions[function as usize], (index as Slot, 0)),
            Holder::Capture(function, index) => {
                let function = &program.functions[function as usize];
                (function, ((function.parameters.len() + index) as Slot, 0))
            }
            Holder::State if self.path.is_empty() => return ("the state".into(), None),
            Holder::State => return (format!("the state's `{}`", members(context, &self.path)), None),
            Holder::Returns(_) | Holder::Result => return ("the result of the recursion".into(), None),
            Holder::Program => return ("a number".into(), None),
        };
        let members = members(context, &self.path[depth..]);
        match function.variables.iter().find(|(own, _)| *own == slot) {
            Some((_, span)) => (format!("`{}{members}`", program.variables[span]), Some(*span)),
            None => ("the loop's variable".into(), function.parameters.first().copied()),
        }
    }
}

/// The variable of a body's first pattern to which the path leads, and how much of the path that takes.
fn slot_along(body: &Function, path: &[(Kind, usize)]) -> (Slot, usize) {
    let ExpressionKind::Let { bindings, .. } = &body.body.kind else { return (0, 0) };
    let Some((pattern, _)) = bindings.iter().find(|(_, bound)| matches!(bound.kind, ExpressionKind::Local(0))) else {
        return (0, 0);
    };
    let (mut pattern, mut depth) = (pattern, 0);
    loop {
        match (pattern, path.get(depth)) {
            (Pattern::Bind(slot), _) => return (*slot, depth),
            (Pattern::Members(parts), Some((_, index))) => (pattern, depth) = (&parts[*index], depth + 1),
            _ => return (0, 0),
        }
    }
}

/// The path as the source would write it, as far as it can.
fn members(context: &Context, path: &[(Kind, usize)]) -> String {
    let member = |(kind, index): &(Kind, usize)| match kind {
        Kind::Tuple => Some(format!(".{index}")),
        Kind::List => Some(format!("[{index}]")),
        Kind::Data(id) => Some(format!(".{}", context.program.constructors[*id as usize].members.as_ref()?[*index])),
        _ => None,
    };
    path.iter().map_while(member).collect()
}

/// Adds that the variable does this, under its name in the source if it has one.
pub fn blame(context: &Context, error: Diagnostic, position: &Position, what_it_does: &str) -> Diagnostic {
    match position.describe(context) {
        (name, Some(span)) => error.label(span, format!("{name} {what_it_does}")),
        (name, None) => error.note(format!("{name} {what_it_does}")),
    }
}

fn endless(context: &Context, position: &Position, what_it_does: &str) -> Diagnostic {
    let problem = format!("this loop is out of reach: {} takes endlessly many values", position.describe(context).0);
    blame(context, Diagnostic::limit(problem), position, what_it_does).note(WHAT_COUNTS).hint(TRY_AN_INVARIANT)
}

/// The refusal of a loop in which this variable has no bound.
pub fn out_of_reach(context: &Context, position: &Position, reach: Reach) -> Diagnostic {
    match reach {
        Reach::Returns => endless(context, position, "can come back from any distance to where it is tested"),
        Reach::Value => endless(context, position, "is needed value by value"),
        Reach::Degree => endless(context, position, "is multiplied by a number that changes"),
        Reach::Exponent(limit) => {
            let error =
                Diagnostic::limit(format!("a number without bound can be raised to a power of at most {limit}"));
            blame(context, error, position, "takes endlessly many values, and is raised to a higher power")
        }
    }
}

/// The refusal of a recursion that can come back to this bind with ever more left to do.
pub fn endless_recursion(bind: Span) -> Diagnostic {
    Diagnostic::limit("this recursion is out of reach: its calls can be nested to any depth")
        .label(bind, "a run can come back here again and again, each time with more left to do")
        .hint(ENDLESS_RECURSION)
}

/// Points a limit at the loop, and at the variable that took the most different values.
pub fn blame_loop<'a, Path: 'a, Need>(
    context: &Context,
    stop: Stop<Need>,
    (span, body): (Span, &Value),
    worlds: impl ExactSizeIterator<Item = &'a World<Path>>,
) -> Stop<Need> {
    let count = worlds.len();
    let is_plausible = count >= MANY_STATES.min(context.watch.limits.states);
    let mut error = match stop {
        Stop::Error(error) if is_plausible && context.watch.is_stopped() => {
            return error.at(span).note(format!("the loop had reached {count} different states")).into();
        }
        Stop::Error(error) if error.kind == ErrorKind::Limit && is_plausible => error,
        Stop::Error(error) if error.flag == Some("digits") && count >= LENGTHENING_STATES => error,
        other => return other.within(span),
    };
    let carried = if let Some(Kind::Closure(body)) = body.kind() { Holder::Carried(body) } else { Holder::Program };
    let variables = |world: &'a World<Path>| {
        let mut parts = Vec::new();
        split(context, &world.value, &mut Position::of(carried), &mut parts);
        split(context, &world.state, &mut Position::of(Holder::State), &mut parts);
        parts
    };
    let worlds: Vec<_> = worlds.collect();
    let latest: Vec<_> = worlds[count.saturating_sub(MANY_STATES)..].iter().map(|world| variables(world)).collect();
    let (Some(first), Some(last)) = (worlds.first().map(|world| variables(world)), latest.last()) else {
        return error.at(span).into();
    };
    if !is_plausible {
        let bits = |(_, value): &&(Position, &Value)| if let Value::Num(number) = value { number.bits() } else { 0 };
        let longest = last.iter().max_by_key(bits).filter(|longest| bits(longest) > u64::BITS.into());
        let error = longest
            .into_iter()
            .fold(error, |error, (position, _)| blame(context, error, position, "keeps growing longer"));
        return Stop::Error(error).within(span);
    }
    let variety = |at: &usize| latest.iter().filter_map(|parts| Some(parts.get(*at)?.1)).collect::<HashSet<_>>().len();
    let growing = (0..first.len().min(last.len())).rev().max_by_key(variety).unwrap_or(0);
    let ((position, from), (_, to)) = (&first[growing], &last[growing]);

    error.labels.clear();
    error.calls.clear();
    let problem = format!("this loop reached {count} different states, and may have no end of them");
    let reason = std::mem::replace(&mut error.message, problem);
    error.notes.insert(0, format!("it was stopped with: {reason}"));
    let error = if variety(&growing) < 2 {
        error.label(span, "the draws that its state depends on keep growing in number")
    } else if from.is_open() || to.is_open() {
        blame(context, error, position, "keeps depending on draws in new ways")
    } else {
        let range = format!("keeps taking new values: from {} to {}", brief(context, from), brief(context, to));
        blame(context, error, position, &range)
    };
    let error = error.at(span);
    match to {
        Value::Num(_) if variety(&growing) >= 2 => error.hint(TRY_AN_INVARIANT).into(),
        _ if to.kind() == Some(Kind::List) && to.items().len() > from.items().len() => {
            error.hint("keep only what will be read of the list, such as its length or its last entries").into()
        }
        _ => error.into(),
    }
}

/// The parts of tuples and structs.
fn split<'a>(context: &Context, value: &'a Value, position: &mut Position, parts: &mut Vec<(Position, &'a Value)>) {
    let has_members = |kind: &Kind| match kind {
        Kind::Data(id) => context.program.constructors[*id as usize].members.is_some(),
        _ => *kind == Kind::Tuple,
    };
    match value.kind().filter(has_members).filter(|_| !value.items().is_empty() && position.path.len() < DEEPEST_MEMBER)
    {
        Some(kind) => {
            for (index, item) in value.items().iter().enumerate() {
                position.inside(kind, index, |position| split(context, item, position, parts));
            }
        }
        None => parts.push((position.clone(), value)),
    }
}
