//! From the expressions of a claim to a bound on a system.

use std::cell::RefCell;
use std::rc::Rc;

use super::check::{Bound, Side};
use super::execute::{self, Equations, Evaluator, Head, Tag, Value, truth};
use super::logic::{Case, Condition, Halt, Kind, Node, Range, Step, Symbols, Tree};
use super::prover::{STEPS, exact_value};
use super::search::attempt;
use super::system::System;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::ir::{Aim, GlobalId, Program};
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol};

/// Globals that are lambdas of the same parameters.
pub struct Lambdas<'a> {
    pub program: &'a Program,
    pub parameters: Vec<(String, Range)>,
    /// Whether they take ∞ as one more, last argument.
    pub take_infinity: bool,
    pub assumptions: Vec<GlobalId>,
}

pub struct Claim<'a> {
    pub lambdas: Lambdas<'a>,
    pub left: GlobalId,
    pub right: GlobalId,
    /// Which kinds of bound on the left side the right side is said to be.
    pub sides: Vec<Side>,
    /// For the loops in the order of the text.
    pub invariants: Vec<GlobalId>,
    /// The position in that order of the loop at a place, if the caller knows better than the places do.
    pub loop_number: Option<&'a dyn Fn(Span) -> Option<usize>>,
}

/// A bound, and whether it is about 1 less a query.
pub type Lemma<'a> = (Rc<Bound<'a>>, bool);

/// That `claimed` bounds the value W of a system. The query is W / `kept`, or 1 less that.
pub struct Goal<'a> {
    pub symbols: &'a Symbols<'a>,
    pub parameters: Vec<Symbol>,
    pub starts: Vec<Case<'a>>,
    pub system: System,
    pub claimed: Tree,
    pub sides: Vec<Side>,
    pub offered: Vec<Option<Tree>>,
    pub is_complement: bool,
    /// The chance that a run is not discarded, if the query is conditioned.
    pub kept: Option<Tree>,
    /// The bound on the query itself.
    pub formula: Tree,
    /// Whether the query stood on the right.
    pub is_swapped: bool,
    /// The exact values of other queries that it rests on.
    pub lemmas: Vec<Lemma<'a>>,
}

impl Side {
    pub fn opposite(self) -> Self {
        if self == Self::Upper { Self::Lower } else { Self::Upper }
    }
}

/// The parameters as symbols.
pub struct Arguments<'a> {
    pub parameters: Vec<Symbol>,
    values: Vec<Value>,
    /// Cases that cover what the assumptions allow.
    pub starts: Vec<Case<'a>>,
}

impl<'a> Arguments<'a> {
    pub fn new(symbols: &'a Symbols<'a>, lambdas: &Lambdas) -> Work<Self> {
        let formulas = symbols.formulas;
        let mut ranges: Vec<Range> = lambdas.parameters.iter().map(|(_, range)| *range).collect();
        let first = Self::with_ranges(symbols, lambdas, &ranges)?;
        // In Prex, only an assumption such as `n == floor(n)` can say that a number is whole.
        let mut has_changed = false;
        for (range, parameter) in ranges.iter_mut().zip(&first.parameters).filter(|(range, _)| **range == Range::Real) {
            let number = formulas.symbol(*parameter);
            let is_whole = [(formulas.subtract(&symbols.floor(&number)?, &number)?, true)];
            if first.starts.iter().try_fold(true, |so_far, start| Work::Ok(so_far && start.entails(&is_whole)?))? {
                (*range, has_changed) = (Range::Whole, true);
            }
        }
        if has_changed { Self::with_ranges(symbols, lambdas, &ranges) } else { Ok(first) }
    }

    fn with_ranges(symbols: &'a Symbols<'a>, lambdas: &Lambdas, ranges: &[Range]) -> Work<Self> {
        let (formulas, evaluator) = (symbols.formulas, Evaluator::new(symbols, lambdas.program));
        let (mut this, mut truths) =
            (Self { parameters: Vec::new(), values: Vec::new(), starts: Vec::new() }, Vec::new());
        for ((name, _), range) in lambdas.parameters.iter().zip(ranges) {
            let parameter = symbols.fresh(Kind::Start, *range, name);
            let own = formulas.symbol(parameter);
            if *range == Range::Truth {
                truths.extend([(own.clone(), true), (formulas.subtract(&Formula::ONE, &own)?, true)]);
            }
            this.values.push(if *range == Range::Truth { Value::Bool(own) } else { Value::Num(own) });
            this.parameters.push(parameter);
        }
        this.values.extend(lambdas.take_infinity.then_some(Value::Infinite));
        let cases = Case::new(symbols).split(|case| {
            let mut holds = case.satisfies(&truths)?;
            for assumption in &lambdas.assumptions {
                holds = holds && this.apply(&evaluator, case, *assumption).and_then(|value| truth(case, &value))?;
            }
            Ok(holds)
        })?;
        for (case, holds) in cases {
            let holds = holds.map_err(|reason| Diagnostic::mistake(format!("an assumption can meet {reason}")))?;
            this.starts.extend(holds.then_some(case));
        }
        if this.starts.is_empty() {
            return Err(Diagnostic::mistake("the assumptions cannot all hold, so that any claim would be true"));
        }
        Ok(this)
    }

    fn apply(&self, evaluator: &Evaluator, case: &mut Case, lambda: GlobalId) -> Step<Value> {
        let closure = evaluator.global(case, lambda)?;
        evaluator.unfold(case, &closure, &self.values)
    }

    /// A lambda as a piecewise formula, with the exact value of each query in it.
    pub fn formula(
        &self,
        symbols: &'a Symbols<'a>,
        program: &Program,
        lambda: GlobalId,
    ) -> Work<(Tree, Vec<Lemma<'a>>)> {
        with_exact_values(symbols, program, |evaluator| {
            // A query's value is sought only for the starts that are meant. Any other formula is kept as it is written.
            let plain = Evaluator::new(symbols, program);
            let everywhere = Tree::tabulate(&Case::new(symbols), &mut |case| worth(self.apply(&plain, case, lambda)?))?;
            if !plain.has_met_query.get() {
                return Ok(everywhere);
            }
            let mut pieces = Vec::new();
            for start in &self.starts {
                pieces.push((
                    &start.conditions[..],
                    Tree::tabulate(start, &mut |case| worth(self.apply(evaluator, case, lambda)?))?,
                ));
            }
            Tree::by_cases(&pieces)
        })
    }
}

fn worth(value: Value) -> Step<Tree> {
    match value {
        Value::Num(number) => Ok(number.into()),
        Value::Infinite => Ok(Node::Infinite.into()),
        _ => Err(Halt::Undefined("a value that is no number".into())),
    }
}

/// Does some work with an evaluator that replaces each query by its exact value. Also gives the proofs of those.
pub fn with_exact_values<'a, T>(
    symbols: &'a Symbols<'a>,
    program: &Program,
    work: impl FnOnce(&Evaluator) -> Work<T>,
) -> Work<(T, Vec<Lemma<'a>>)> {
    let (lemmas, known) = (RefCell::new(Vec::new()), RefCell::new(Vec::<(Value, Vec<Condition>, Tree)>::new()));
    let solver = |query: &Value, conditions: &[Condition]| -> Step<Tree> {
        if let Some((.., value)) =
            known.borrow().iter().find(|(own, wider, _)| own == query && conditions.starts_with(wider))
        {
            return Ok(value.clone());
        }
        let value = attempt(symbols, 30 * STEPS, || {
            let starts = Case::new(symbols).filter(|case| case.satisfies(conditions))?;
            let evaluator = Evaluator::new(symbols, program);
            let Some(equations) = execute::equations(&evaluator, &|_| Ok(query.clone()))? else { return Ok(None) };
            let Some((mut value, bounds)) = exact_value(&equations.system, &starts)? else { return Ok(None) };
            lemmas.borrow_mut().extend(bounds.into_iter().map(|bound| (bound, equations.is_complement)));
            if let Some(kept) = kept(&equations, &starts, &mut lemmas.borrow_mut())? {
                value = combine(&value, &kept, |value, kept| symbols.formulas.divide(value, kept))?;
            }
            Ok(Some(if equations.is_complement { complement(symbols, &value)? } else { value }))
        })?;
        let value =
            value.unwrap_or_else(|| Node::Undefined("a loop or a draw whose exact value was not found".into()).into());
        known.borrow_mut().push((query.clone(), conditions.to_vec(), value.clone()));
        Ok(value)
    };
    let mut evaluator = Evaluator::new(symbols, program);
    evaluator.solver = Some(&solver);
    let result = work(&evaluator)?;
    Ok((result, lemmas.take()))
}

/// For a conditioned query, the chance that a run is not discarded. It is undefined where that is 0.
fn kept<'a>(equations: &Equations, starts: &[Case<'a>], lemmas: &mut Vec<Lemma<'a>>) -> Work<Option<Tree>> {
    let (Some(discarded), Some(start)) = (&equations.discarded, starts.first()) else { return Ok(None) };
    let Some((discarded, bounds)) = exact_value(discarded, starts)? else {
        return Ok(Some(Node::Undefined("an `observe` whose exact chance was not found".into()).into()));
    };
    lemmas.extend(bounds.into_iter().map(|bound| (bound, true)));
    let impossible = Tree::from(Node::Undefined("an `observe` that discards every run".into()));
    let positive =
        |kept: Formula| Ok(Tree::branch(start.symbols.formulas.negate(&kept)?, impossible.clone(), kept.into()));
    let kept = Tree::tabulate(&Case::new(start.symbols), &mut |case| {
        worth(discarded.value(case)?.map_or(Value::Infinite, Value::Num))
    })?;
    complement(start.symbols, &kept)?.map_values(positive).map(Some)
}

/// 1 less a value.
pub fn complement(symbols: &Symbols, value: &Tree) -> Work<Tree> {
    value.map(|node| {
        Ok(match node {
            Node::Value(value) => symbols.formulas.subtract(&Formula::ONE, &value)?.into(),
            Node::Infinite => Node::Undefined("1 − ∞".into()).into(),
            Node::Best(aim, options) => Node::Best(if aim == Aim::Max { Aim::Min } else { Aim::Max }, options).into(),
            Node::Tick(cost, rest) => Node::Tick(symbols.formulas.negate(&cost)?, rest).into(),
            node => node.into(),
        })
    })
}

/// The product or the quotient of a value without ticks and a positive, piecewise factor.
fn combine(value: &Tree, factor: &Tree, operation: impl Fn(&Formula, &Formula) -> Work<Formula>) -> Work<Tree> {
    factor.map_values(|factor| {
        value.map(|node| {
            Ok(match node {
                Node::Value(value) => operation(&value, &factor)?.into(),
                node => node.into(),
            })
        })
    })
}

impl<'a> Goal<'a> {
    /// A formula with the lemmas for its queries, and nothing to prove.
    pub fn of_formula(
        symbols: &'a Symbols<'a>,
        arguments: Arguments<'a>,
        program: &Program,
        lambda: GlobalId,
    ) -> Work<Self> {
        let (formula, lemmas) = arguments.formula(symbols, program, lambda)?;
        let (Arguments { parameters, starts, .. }, claimed) = (arguments, formula.clone());
        let system = System { entry: formula.clone(), loops: Vec::new() };
        let (sides, offered, is_complement, kept, is_swapped) = Default::default();
        Ok(Self {
            symbols,
            parameters,
            starts,
            system,
            claimed,
            sides,
            offered,
            is_complement,
            kept,
            formula,
            is_swapped,
            lemmas,
        })
    }

    pub fn new(symbols: &'a Symbols<'a>, claim: &Claim) -> Work<Self> {
        let program = claim.lambdas.program;
        let arguments = Arguments::new(symbols, &claim.lambdas)?;
        let has_query = |lambda| {
            let evaluator = Evaluator::new(symbols, program);
            attempt(symbols, STEPS, || {
                Case::new(symbols).split(|case| arguments.apply(&evaluator, case, lambda)).map(Some)
            })?;
            Work::Ok(evaluator.has_met_query.get())
        };
        let is_swapped = has_query(claim.right)? && !has_query(claim.left)?;
        let (query, bound) = if is_swapped { (claim.right, claim.left) } else { (claim.left, claim.right) };
        let (formula, mut lemmas) = arguments.formula(symbols, program, bound)?;

        let evaluator = Evaluator::new(symbols, program);
        let ask = |case: &mut Case| arguments.apply(&evaluator, case, query);
        let loop_free = |entry| Equations {
            system: System { entry, loops: Vec::new() },
            heads: Vec::new(),
            is_complement: false,
            discarded: None,
        };
        let equations = match symbols.formulas.watch.within(20 * STEPS, || execute::equations(&evaluator, &ask)) {
            Some(Ok(Some(equations))) => equations,
            Some(Ok(None)) => {
                let (value, proofs) = arguments.formula(symbols, program, query)?;
                lemmas.extend(proofs);
                loop_free(value)
            }
            failure => {
                symbols.formulas.watch.check()?;
                let reason = failure
                    .and_then(Result::err)
                    .map_or("more paths than `prove` can follow".into(), |error| error.message.clone());
                loop_free(Node::Undefined(reason.into()).into())
            }
        };

        let kept = kept(&equations, &arguments.starts, &mut lemmas)?;
        let mut claimed = formula.clone();
        if equations.is_complement {
            // The system's value is not negative, so −1 does for 1 − ∞.
            let two = Tree::from(Formula::from(Rational::integer(2)));
            claimed = complement(
                symbols,
                &claimed.map(|node| Ok(if matches!(node, Node::Infinite) { two.clone() } else { node.into() }))?,
            )?;
        }
        if let Some(kept) = &kept {
            claimed = combine(&claimed, kept, |value, kept| symbols.formulas.multiply(value, kept))?;
        }
        let turned = |side: &Side| if is_swapped != equations.is_complement { side.opposite() } else { *side };
        let (sides, offered) =
            (claim.sides.iter().map(turned).collect(), offered(&evaluator, claim, &arguments, &equations)?);
        let (Arguments { parameters, starts, .. }, Equations { system, is_complement, .. }) = (arguments, equations);
        Ok(Self {
            symbols,
            parameters,
            starts,
            system,
            claimed,
            sides,
            offered,
            is_complement,
            kept,
            formula,
            is_swapped,
            lemmas,
        })
    }
}

/// The invariant that the user has for each loop.
fn offered(
    evaluator: &Evaluator,
    claim: &Claim,
    arguments: &Arguments,
    equations: &Equations,
) -> Work<Vec<Option<Tree>>> {
    let mut sites: Vec<Span> = equations.system.loops.iter().map(|each| each.site).collect();
    sites.sort();
    sites.dedup();
    if claim.loop_number.is_none() && claim.invariants.len() > sites.len() && !sites.is_empty() {
        return Err(Diagnostic::mistake("there are more invariants than the query has loops"));
    }
    let mut offered = Vec::new();
    for (each, head) in equations.system.loops.iter().zip(&equations.heads) {
        let number = claim
            .loop_number
            .map_or_else(|| sites.iter().position(|site| *site == each.site), |number| number(each.site));
        let Some(lambda) = number.and_then(|number| claim.invariants.get(number)) else {
            offered.push(None);
            continue;
        };
        let at_head = |case: &mut Case| worth(invariant_at(evaluator, case, claim, arguments, *lambda, head)?);
        let invariant = Tree::tabulate(&Case::new(evaluator.symbols), &mut { at_head })?;
        offered.push(Some(if equations.is_complement {
            complement(evaluator.symbols, &invariant)?
        } else {
            invariant
        }));
    }
    Ok(offered)
}

/// An invariant is a function of the loop's variable, or else a formula in which names mean what they do in the loop.
fn invariant_at(
    evaluator: &Evaluator,
    case: &mut Case,
    claim: &Claim,
    arguments: &Arguments,
    lambda: GlobalId,
    head: &Head,
) -> Step<Value> {
    let (closure, mut values) = (evaluator.global(case, lambda)?, arguments.values.clone());
    let Ok(function @ Value::Form(Tag::Closure(id), _)) = &evaluator.unfold(case, &closure, &values) else {
        for (value, (name, _)) in values.iter_mut().zip(&claim.lambdas.parameters) {
            *value = head.named.get(name).unwrap_or(value).clone();
        }
        return evaluator.unfold(case, &closure, &values);
    };
    match (evaluator.program.functions[*id as usize].parameters.len(), &head.carried[..]) {
        (1, [_, _, ..]) => evaluator.unfold(case, function, &[Value::form(Tag::Tuple, head.carried.clone())]),
        (2.., [Value::Form(Tag::Tuple, members)]) => evaluator.unfold(case, function, members),
        (_, carried) => evaluator.unfold(case, function, carried),
    }
}
