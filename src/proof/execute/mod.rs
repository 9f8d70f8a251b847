//! From a query in the core program to its [`System`], by running the program from an unknown start.
//!
//! A run is followed until it enters the body of a loop. All that it then holds, its stack included, has a known form
//! with formulas in it, and the runs with one form belong to one [`Loop`]. A formula that is the same in all of them stays,
//! and any other becomes a variable. Take
//!
//! ```text
//! loop (x, c) = (n, 0) while x > 0 { … return (x - 1, c + step) }
//! ```
//!
//! The first entry holds (n, 0, step) and the next (n − 1, step, step), so the loop has the variables x and c, and `step`
//! stays a constant. Each time that a loop's pattern has to become more general, the whole run is made again.

mod evaluate;
mod names;
mod value;

pub use evaluate::{Evaluator, truth};
use evaluate::{number, undefined};
pub use names::Head;
pub use value::{Tag, Value};

use super::logic::{Case, Kind, Node, Range, Step, Substitution, Tree};
use super::system::{Loop, System};
use crate::base::collections::{HashMap, IndexMap, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::ir::{self, Aim, Primitive, Query};
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol};

/// A recursion that is no tail call makes a new loop at each depth.
const MOST_LOOPS: usize = 48;
/// A `fold` over a longer range is a loop.
const MOST_UNROLLED: i64 = 16;

/// A query as a least fixed point.
pub struct Equations {
    pub system: System,
    /// How the program sees the variables of each loop.
    pub heads: Vec<Head>,
    /// Whether the query is 1 less the system's value. So it is for `wlp`, where an endless run is worth 1.
    pub is_complement: bool,
    /// For a query that is conditioned on an `observe`: the chance that a run is discarded.
    pub discarded: Option<System>,
}

/// The equations of the query that `ask` gives. `None` unless it gives one kind of query in all cases.
pub fn equations<'a>(
    evaluator: &'a Evaluator<'a>,
    ask: &dyn Fn(&mut Case<'a>) -> Step<Value>,
) -> Work<Option<Equations>> {
    let asked = Case::new(evaluator.symbols).split(ask)?;
    let mut kinds = asked.iter().filter_map(|(_, value)| value.as_ref().ok()).map(|value| Some(take_apart(value)?.0));
    let Some(kind) = kinds.next().flatten().filter(|first| kinds.all(|other| other == Some(*first))) else {
        return Ok(None);
    };
    let QueryKind { query, aim, is_complement } = kind;
    let (patterns, loops, done) = Default::default();
    let mut run = Run { evaluator, query: Some(query), aim, patterns, loops, done, is_stale: false, observes: false };
    let (system, heads) = run.system(ask)?;
    let mut discarded = None;
    if query.is_conditioned() && run.observes {
        if aim.is_some() {
            return Err(Diagnostic::limit("a choice under an `observe`"));
        }
        run.query = None;
        discarded = Some(run.system(ask)?.0);
    }
    Ok(Some(Equations { system, heads, is_complement, discarded }))
}

#[derive(Clone, Copy, PartialEq)]
struct QueryKind {
    query: Query,
    aim: Option<Aim>,
    is_complement: bool,
}

/// The kind of a query, and its arguments.
fn take_apart(value: &Value) -> Option<(QueryKind, &[Value])> {
    let (query, aim) = match value.tag()? {
        Tag::Complement => {
            let (kind, arguments) = take_apart(&value.parts()[0])?;
            return Some((QueryKind { is_complement: !kind.is_complement, ..kind }, arguments));
        }
        Tag::Primitive(Primitive::Query(Query::Execute | Query::Dist | Query::Distance)) => return None,
        Tag::Primitive(Primitive::Query(Query::Optimum(aim, measure))) => (measure.query(), Some(*aim)),
        Tag::Primitive(Primitive::Query(query)) => (*query, None),
        _ => return None,
    };
    Some((QueryKind { query, aim, is_complement: query == Query::Wlp }, value.parts()))
}

/// What a run holds: a value or a program, the state, and the stack from the post-expectation to its top.
type Configuration = (Value, Value, Vec<Value>);

struct Run<'a> {
    evaluator: &'a Evaluator<'a>,
    /// `None` asks for the chance of being discarded.
    query: Option<Query>,
    aim: Option<Aim>,
    /// For each form that an entry into a loop can have, the most general formulas in it so far.
    patterns: HashMap<Value, Vec<Formula>>,
    /// The forms that this attempt has met.
    loops: IndexSet<Value>,
    done: HashMap<Configuration, Tree>,
    /// Whether a pattern has changed since this attempt began.
    is_stale: bool,
    observes: bool,
}

fn pushed(stack: &[Value], tag: Tag, parts: impl IntoIterator<Item = Value>) -> Vec<Value> {
    stack.iter().cloned().chain([Value::form(tag, parts)]).collect()
}

impl<'a> Run<'a> {
    fn system(&mut self, ask: &dyn Fn(&mut Case<'a>) -> Step<Value>) -> Work<(System, Vec<Head>)> {
        loop {
            (self.loops, self.done, self.is_stale) = Default::default();
            let entry = self.fork(|this, _, case| {
                let asked = ask(case)?;
                let Some((kind, arguments)) = take_apart(&asked) else {
                    return undefined("something that is no query");
                };
                let state = if kind.query.is_conditioned() { &Value::unit() } else { &arguments[arguments.len() - 1] };
                // A query without a post-expectation has its state there, which is never called.
                Ok(this.run(&arguments[0], state, &arguments[1..2])?)
            })?;
            let mut found = Vec::new();
            while let Some(form) = self.loops.get_index(found.len()).cloned() {
                found.push(self.body(&form)?);
            }
            if !self.is_stale {
                let (loops, heads) = found.into_iter().unzip();
                return Ok((System { entry, loops }, heads));
            }
        }
    }

    /// The tree of what `work` gives, in each case of the tests that it makes.
    fn fork(&mut self, mut work: impl FnMut(&mut Self, &Evaluator<'a>, &mut Case<'a>) -> Step<Tree>) -> Work<Tree> {
        let evaluator = self.evaluator;
        deep(|| Tree::tabulate(&Case::new(evaluator.symbols), &mut |case| work(self, evaluator, case)))
    }

    fn run(&mut self, program: &Value, state: &Value, stack: &[Value]) -> Work<Tree> {
        use Primitive::*;
        let primitive = match program.tag() {
            Some(Tag::Primitive(primitive)) => *primitive,
            Some(Tag::Call) => return self.jump(program, state, stack),
            _ => return Ok(Node::Undefined("a program that `prove` has no rule for".into()).into()),
        };
        let (tag, unit) = (Tag::Primitive(primitive), Value::unit());
        self.fork(|this, evaluator, case| {
            Ok(match (primitive, program.parts()) {
                (Return, [value]) => this.resume(value, state, stack)?,
                (Bind, [first, rest]) => this.run(first, state, &pushed(stack, tag.clone(), [rest.clone()]))?,
                (Sample, [Value::Form(Tag::Primitive(Categorical), pairs)]) => {
                    let mut outcomes = Vec::new();
                    for pair in pairs.iter() {
                        let weight = number(&pair.parts()[1])?;
                        if !weight.is_zero() {
                            outcomes.push((weight.clone(), this.resume(&pair.parts()[0], state, stack)?));
                        }
                    }
                    Node::Mean(outcomes).into()
                }
                (Choose, [list]) => {
                    let options = evaluator.entries(list)?;
                    let Some(aim) = this.aim.filter(|_| !options.is_empty()) else {
                        return undefined("a choice with no options, or with no aim");
                    };
                    Node::Best(
                        aim,
                        options.iter().map(|option| this.resume(option, state, stack)).collect::<Work<_>>()?,
                    )
                    .into()
                }
                (Assert | Observe, [condition, ..]) if truth(case, condition)? => this.resume(&unit, state, stack)?,
                (Assert | Fail, _) => this.worth(&stack[0], None)?,
                (Observe, _) => {
                    this.observes = true;
                    Formula::from(matches!(this.query, None | Some(ir::Query::Wlp))).into()
                }
                (Tick, [Value::Infinite]) if this.query == Some(ir::Query::ExpectedCost) => Node::Infinite.into(),
                (Tick, [cost]) if this.query == Some(ir::Query::ExpectedCost) => {
                    Node::Tick(number(cost)?.clone(), this.resume(&unit, state, stack)?).into()
                }
                (Tick | Reveal, _) => this.resume(&unit, state, stack)?,
                (Get, _) => this.resume(state, state, stack)?,
                (Put, [next]) => this.resume(&unit, next, stack)?,
                (Modify, [change]) => {
                    this.resume(&unit, &evaluator.call(case, change, std::slice::from_ref(state))?, stack)?
                }
                (WithState, [own, inner]) => this.run(inner, own, &pushed(stack, tag.clone(), [state.clone()]))?,
                (Loop, [first, guard, body]) => {
                    this.resume(first, state, &pushed(stack, tag.clone(), [guard.clone(), body.clone()]))?
                }
                (Fold, [_, list, body]) | (For, [list, body]) => {
                    let first = if primitive == Fold { &program.parts()[0] } else { &unit };
                    let is_short = |length: Rational| length <= Rational::integer(MOST_UNROLLED);
                    let frame = if list.tag() == Some(&Tag::Range) && !evaluator.length(list)?.is_some_and(is_short) {
                        pushed(stack, Tag::Counted(primitive), [list.clone(), body.clone()])
                    } else {
                        // The third part is what a `for` has collected. Its first entry is this `()`, which is left out.
                        let parts = [
                            Value::form(Tag::List, evaluator.entries(list)?),
                            body.clone(),
                            Value::form(Tag::List, []),
                        ];
                        pushed(stack, tag.clone(), parts)
                    };
                    this.resume(first, state, &frame)?
                }
                _ => return undefined("a draw that `prove` has no rule for"),
            })
        })
    }

    /// Hands a result to the top of the stack.
    fn resume(&mut self, value: &Value, state: &Value, stack: &[Value]) -> Work<Tree> {
        let key = (value.clone(), state.clone(), stack.to_vec());
        self.evaluator.symbols.formulas.watch.spend(40 * (1 + stack.len()))?;
        if let Some(tree) = self.done.get(&key) {
            return Ok(tree.clone());
        }
        let tree = match stack {
            [below @ .., top] if !below.is_empty() => {
                self.fork(|this, _, case| this.pop(case, (value, state), top, below))?
            }
            _ => self.worth(&stack[0], Some((value, state)))?,
        };
        self.done.insert(key, tree.clone());
        Ok(tree)
    }

    fn pop(
        &mut self,
        case: &mut Case<'a>,
        (value, state): (&Value, &Value),
        top: &Value,
        below: &[Value],
    ) -> Step<Tree> {
        use Primitive::*;
        let evaluator = self.evaluator;
        Ok(match (top.tag(), top.parts()) {
            (Some(Tag::Primitive(Bind)), [rest]) => {
                self.run(&evaluator.call(case, rest, std::slice::from_ref(value))?, state, below)?
            }
            (Some(Tag::Primitive(WithState)), [outer]) => {
                self.resume(&Value::form(Tag::Tuple, [value.clone(), state.clone()]), outer, below)?
            }
            (Some(Tag::Primitive(primitive @ (Fold | For))), [list, body, collected]) => {
                let is_fold = *primitive == Fold;
                let collected = Vec::from_iter(collected.parts().iter().chain((!is_fold).then_some(value)).cloned());
                match list.parts().split_first() {
                    None if is_fold => self.resume(value, state, below)?,
                    None => self.resume(&Value::form(Tag::List, collected.into_iter().skip(1)), state, below)?,
                    Some((entry, rest)) => {
                        let round =
                            evaluator.call(case, body, &[value.clone(), entry.clone()][usize::from(!is_fold)..])?;
                        let parts = [
                            Value::form(Tag::List, rest.iter().cloned()),
                            body.clone(),
                            Value::form(Tag::List, collected),
                        ];
                        self.run(&round, state, &pushed(below, Tag::Primitive(*primitive), parts))?
                    }
                }
            }
            (tag, _) => {
                let forgets = tag == Some(&Tag::Counted(For));
                let carried = if forgets { &Value::form(Tag::Opaque, []) } else { value };
                match self.goes_on(case, carried, top)? {
                    true => self.jump(carried, state, &[below, std::slice::from_ref(top)].concat())?,
                    false => self.resume(carried, state, below)?,
                }
            }
        })
    }

    /// The guard of a loop on the stack.
    fn goes_on(&self, case: &mut Case, carried: &Value, frame: &Value) -> Step<bool> {
        let first = &frame.parts()[0];
        if let Value::Form(Tag::Range, ends) = first {
            return Ok(!self.evaluator.is_at_least(case, &ends[0], &ends[1])?);
        }
        let guard = self.evaluator.call(case, first, std::slice::from_ref(carried))?;
        truth(case, &guard)
    }

    /// What a run is worth that yields a value and a state, or fails.
    fn worth(&mut self, post: &Value, outcome: Option<(&Value, &Value)>) -> Work<Tree> {
        let Some(query) = self.query else { return Ok(Tree::zero()) };
        let arguments = match (query, outcome.map(|(value, state)| vec![value.clone(), state.clone()])) {
            (Query::Wp | Query::Wlp | Query::WpEvent, Some(pair)) => {
                vec![Value::form(Tag::Variant(ir::SOME), [Value::form(Tag::Tuple, pair)])]
            }
            (Query::Wp | Query::Wlp | Query::WpEvent, None) => vec![Value::form(Tag::Variant(ir::NONE), [])],
            (Query::WpSuccess, Some(pair)) => pair,
            (Query::Prob | Query::Expect, Some(pair)) => pair[..1].to_vec(),
            (_, outcome) => return Ok(Formula::from(query == Query::WpError && outcome.is_none()).into()),
        };
        self.fork(|_, evaluator, case| match evaluator.call(case, post, &arguments)? {
            Value::Infinite if query != Query::Wlp => Ok(Node::Infinite.into()),
            Value::Bool(truth) => Ok(truth.into()),
            worth if query == Query::Wlp => {
                Ok(evaluator.symbols.formulas.subtract(&Formula::ONE, number(&worth)?)?.into())
            }
            worth => Ok(number(&worth)?.clone().into()),
        })
    }

    fn variables(&self, pattern: &[Formula]) -> Vec<Symbol> {
        let symbols = self.evaluator.symbols;
        let varying = pattern.iter().filter(|formula| !symbols.is_fixed(formula));
        varying.filter_map(|variable| symbols.as_symbol(variable)).collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The entry into the loop on top of the stack, or into a recursive call.
    fn jump(&mut self, value: &Value, state: &Value, stack: &[Value]) -> Work<Tree> {
        let symbols = self.evaluator.symbols;
        let mut held = Vec::new();
        let whole = Value::form(Tag::Tuple, [value, state].into_iter().chain(stack.iter().rev()).cloned());
        let form = whole.map_formulas(&mut |formula, is_truth| {
            held.push((formula.clone(), is_truth));
            Ok(Formula::ZERO)
        })?;
        let index = self.loops.insert_full(form.clone()).0;
        if index >= MOST_LOOPS {
            return Err(Diagnostic::limit(
                "a loop whose variable keeps changing its form, or a recursion that is no tail call",
            ));
        }

        // Two places share a variable for as long as they have always held equal formulas.
        let known = self.patterns.get(&form).cloned();
        let old = known.clone().unwrap_or_else(|| held.iter().map(|(formula, _)| formula.clone()).collect());
        let mut variables = IndexMap::<(&Formula, &Formula, bool), Formula>::default();
        let (mut pattern, mut arguments) = (Vec::new(), Substitution::new());
        for (old, (new, is_truth)) in old.iter().zip(&held) {
            if old == new && symbols.is_fixed(old) {
                pattern.push(old.clone());
                continue;
            }
            let is_whole = symbols.is_whole_formula(old) && symbols.is_whole_formula(new);
            let range = if *is_truth {
                Range::Truth
            } else if is_whole {
                Range::Whole
            } else {
                Range::Real
            };
            let variable = variables.entry((old, new, *is_truth)).or_insert_with(|| {
                let still_fits =
                    |own: &Symbol| symbols.varies(*own) && symbols.range(*own) == range && !arguments.contains_key(own);
                let kept = symbols.as_symbol(old).filter(|own| known.is_some() && still_fits(own));
                let variable = kept.unwrap_or_else(|| symbols.fresh(Kind::Variable, range, ""));
                arguments.insert(variable, new.clone());
                symbols.formulas.symbol(variable)
            });
            pattern.push(variable.clone());
        }
        self.is_stale |= known.is_some_and(|known| known != pattern);
        let arguments = self.variables(&pattern).iter().map(|variable| arguments[variable].clone()).collect();
        self.patterns.insert(form, pattern);
        Ok(Node::Jump(index, arguments).into())
    }

    /// One pass through a loop, from any state.
    fn body(&mut self, form: &Value) -> Work<(Loop, Head)> {
        let pattern = self.patterns[form].clone();
        let mut formulas = pattern.iter().cloned();
        let whole = form.map_formulas(&mut |_, _| Ok(formulas.next().unwrap_or_default()))?;
        let (value, state) = (&whole.parts()[0], &whole.parts()[1]);
        let stack: Vec<Value> = whole.parts()[2..].iter().rev().cloned().collect();
        let frame = stack.split_last().filter(|_| value.tag() != Some(&Tag::Call));

        let guard = match frame {
            Some((top, _)) => self.fork(|this, _, case| Ok(Formula::from(this.goes_on(case, value, top)?).into()))?,
            None => Tree::one(),
        };
        let pass = self.fork(|this, evaluator, case| {
            let Some((top, below)) = frame else {
                return Ok(this.run(
                    &evaluator.unfold(case, &value.parts()[0], &value.parts()[1..])?,
                    state,
                    &stack,
                )?);
            };
            let (range, body) = (&top.parts()[0], &top.parts()[1]);
            let Some(Tag::Counted(primitive)) = top.tag() else {
                return Ok(this.run(&evaluator.call(case, body, std::slice::from_ref(value))?, state, &stack)?);
            };
            let (entry, end) = (&range.parts()[0], &range.parts()[1]);
            let round = evaluator.call(
                case,
                body,
                &[value.clone(), entry.clone()][usize::from(*primitive == Primitive::For)..],
            )?;
            let next = Value::Num(evaluator.symbols.formulas.add(number(entry)?, &Formula::ONE)?);
            let rest = Value::form(Tag::Range, [next, end.clone()]);
            Ok(this.run(&round, state, &pushed(below, Tag::Counted(*primitive), [rest, body.clone()]))?)
        })?;
        let variables = self.variables(&pattern);
        let (head, site) = Head::new(self.evaluator, &whole, &variables);
        Ok((Loop { site, variables, state: Vec::new(), guard, pass }, head))
    }
}
