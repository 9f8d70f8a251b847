//! Sorts the runs of one view by what they show the chooser next.
//!
//! Concrete values are simply compared. Otherwise the values are sorted by their shapes, and then number by number:
//!
//! 1. If every run shows the same public expression there, the chooser learns nothing.
//! 2. If every run shows the same expression, which is a shift of one hidden symbol, that symbol becomes public.
//! 3. Any other field element gets a new public symbol `y`, and each run assumes that `y` is what it shows. That keeps its
//!    weight: to see a given value is p times less likely, and `y` stands for p values.
//! 4. What is left is made concrete.

use super::Stop;
use super::player::{Player, Public};
use super::style::Symbols;
use crate::base::collections::IndexMap;
use crate::base::stack::deep;
use crate::count::{Fact, Subject};
use crate::engine::choice::appearance;
use crate::engine::choice::run::{Run, Runner, Runs};
use crate::engine::fast::{Path, as_polynomial, field_value};
use crate::engine::symbolic::{Symbolic, View as Leaf};
use crate::engine::value::{Kind, Value};
use crate::number::{Element, Rational, Symbol};

/// A value that is shown, the run that shows it, and its weight.
pub type Sights = Vec<(Value, Run<Path>, Rational)>;

/// Runs that show the same.
pub struct View {
    /// Its symbols are public.
    pub shown: Value,
    pub runs: Runs<Path>,
    pub public: Public,
}

/// Runs that show the same so far.
struct Group {
    /// Each run with its numbers.
    members: Vec<(Vec<Value>, Run<Path>, Rational)>,
    /// What they show for the first few of those.
    agreed: Vec<Value>,
    public: Public,
}

/// Lets all the runs take their next draws under the same names.
pub fn align<'a>(paths: impl IntoIterator<Item = &'a mut Path>) {
    let mut paths: Vec<_> = paths.into_iter().collect();
    let Some(mut taken) = paths.first().map(|path| path.origins) else { return };
    paths.iter().for_each(|path| taken.extend(path.origins));
    paths.iter_mut().for_each(|path| path.origins = taken);
}

impl Player<'_> {
    pub fn views(&mut self, mut sights: Sights, public: &Public) -> Result<Vec<View>, Stop> {
        let watch = self.context().watch.clone();
        if sights.iter().any(|(shown, ..)| shown.is_open()) {
            return self.symbolic_views(sights, public);
        }
        if sights.windows(2).all(|pair| pair[0].0 == pair[1].0) {
            let Some(shown) = sights.first_mut().map(|(shown, ..)| shown.take()) else { return Ok(Vec::new()) };
            let runs = sights.into_iter().map(|(_, run, weight)| (run, weight)).collect();
            return Ok(vec![View { shown, runs, public: public.clone() }]);
        }
        let mut groups = IndexMap::<Value, Runs<Path>>::default();
        for (shown, run, weight) in sights {
            groups.entry(appearance(&shown, &watch)?).or_default().push((run, weight));
        }
        Ok(groups.into_iter().map(|(shown, runs)| View { shown, runs, public: public.clone() }).collect())
    }

    fn symbolic_views(&mut self, sights: Sights, public: &Public) -> Result<Vec<View>, Stop> {
        let mut shapes = IndexMap::<Value, Vec<_>>::default();
        for (shown, run, weight) in sights {
            // The order of a map's symbolic keys would show how it was built.
            let ordered = match has_open_key(&shown) {
                true => self.concrete(shown, run.path.clone())?,
                false => smallvec::smallvec![(shown, run.path.clone(), Rational::ONE)],
            };
            for (shown, path, share) in ordered {
                let (shape, numbers) = shape_and_numbers(&appearance(&shown, &self.context().watch)?);
                shapes.entry(shape).or_default().push((numbers, run.on(path), &weight * &share));
            }
        }
        let mut views = Vec::new();
        for (shape, members) in shapes {
            let mut waiting = vec![Group { members, agreed: Vec::new(), public: public.clone() }];
            while let Some(group) = waiting.pop() {
                if group.agreed.len() < group.members[0].0.len() {
                    waiting.extend(self.compare_next(group)?.into_iter().rev());
                    continue;
                }
                let mut agreed = group.agreed.into_iter();
                let shown = map_numbers(&shape, &mut |_| agreed.next().unwrap_or_default());
                let runs = group.members.into_iter().map(|(_, run, weight)| (run, weight)).collect();
                views.push(View { shown, runs, public: group.public });
                self.context().watch.allow_states(views.len())?;
            }
        }
        Ok(views)
    }

    /// Splits the group by its next number.
    fn compare_next(&mut self, mut group: Group) -> Result<Vec<Group>, Stop> {
        self.context().watch.spend(16 * group.members.len())?;
        if let Some(shown) = self.show_symbolically(&mut group) {
            group.agreed.push(shown);
            return Ok(vec![group]);
        }
        let mut parts = IndexMap::<Value, Vec<_>>::default();
        for (numbers, run, weight) in group.members {
            let values = self.concrete(numbers[group.agreed.len()].clone(), run.path.clone());
            for (value, path, share) in values.map_err(|stop| stop.at(run.place()))? {
                parts.entry(value).or_default().push((numbers.clone(), run.on(path), &weight * &share));
            }
        }
        let part = |(value, members)| Group {
            members,
            agreed: [&group.agreed[..], &[value]].concat(),
            public: group.public.clone(),
        };
        Ok(parts.into_iter().map(part).collect())
    }

    /// A public expression for the next number of all the members, unless that is to be made concrete.
    fn show_symbolically(&mut self, group: &mut Group) -> Option<Value> {
        let position = group.agreed.len();
        let numbers: Vec<Value> = group.members.iter().map(|(numbers, ..)| numbers[position].clone()).collect();
        let is_common = numbers.iter().all(|number| *number == numbers[0]);
        if is_common && self.hidden_in(&numbers[0], &group.public).is_empty() {
            return Some(numbers[0].clone());
        }
        let Value::Symbolic(leaf) = numbers.iter().find(|number| number.is_open())? else { return None };
        let count = self.engine.counter().size(&leaf.quantity().subject).clone();
        if self.style.lists(&count, Symbols::Kept) {
            return None;
        }
        if let Some(symbol) = self.determined_by(leaf, &group.public).filter(|_| is_common) {
            group.public.insert(symbol, self.engine.counter());
            return Some(numbers[0].clone());
        }
        let polynomials: Vec<_> = numbers.iter().map(as_polynomial).collect::<Option<_>>()?;
        let counter = self.engine.counter();
        let mut symbols = polynomials.iter().flat_map(|polynomial| counter.ring.symbols(polynomial));
        if symbols.any(|symbol| !self.is_own(*symbol)) {
            return None;
        }
        align(group.members.iter_mut().map(|(_, run, _)| &mut run.path));
        let mut name = None;
        for ((_, run, _), polynomial) in group.members.iter_mut().zip(polynomials) {
            let symbol = self.engine.fresh_symbol(&mut run.path);
            let counter = self.engine.counter();
            let gap = counter.ring.subtract(&counter.ring.variable(symbol), &polynomial);
            run.path.assume(Fact::zero(counter.ring.monic(&gap)), counter);
            name = Some(symbol);
        }
        group.public.insert(name?, self.engine.counter());
        Some(field_value(self.engine.counter().ring.variable(name?)))
    }

    /// Whether this query has drawn the symbol. Those of the queries around it are fixed, like the program's text.
    pub fn is_own(&self, symbol: Symbol) -> bool {
        self.engine.counter().symbols.origin(symbol).level == self.context().level.get()
    }

    fn hidden_in(&self, number: &Value, public: &Public) -> Vec<Symbol> {
        let Value::Symbolic(leaf) = number else { return Vec::new() };
        let symbols = match &leaf.quantity().subject {
            Subject::Field(polynomial) => self.engine.counter().ring.symbols(polynomial).to_vec(),
            Subject::Range(symbol) => vec![*symbol],
        };
        symbols.into_iter().filter(|symbol| self.is_own(*symbol) && !public.contains(*symbol)).collect()
    }

    /// The hidden symbol that the number tells, if it tells just that and the symbol may be public.
    fn determined_by(&self, leaf: &Symbolic, public: &Public) -> Option<Symbol> {
        let (counter, hidden) = (self.engine.counter(), self.hidden_in(&Value::Symbolic(leaf.clone()), public));
        let &[symbol] = &hidden[..] else { return None };
        let quantity = leaf.quantity();
        let is_whole = matches!(leaf.view(), Leaf::Field(_)) || quantity.modulus.is_none();
        let is_shift = match &quantity.subject {
            Subject::Field(polynomial) => counter.ring.is_shift_of(polynomial, symbol),
            Subject::Range(_) => true,
        };
        let key = counter.symbols.answer(symbol).into_iter().flat_map(|(_, key)| key);
        let has_public_key = key.flat_map(|part| counter.ring.symbols(part)).all(|symbol| public.contains(*symbol));
        (is_whole && is_shift && has_public_key).then_some(symbol)
    }
}

fn has_open_key(value: &Value) -> bool {
    let is_such_a_map = value.kind() == Some(Kind::Map) && value.items().iter().step_by(2).any(Value::is_open);
    value.is_open() && (is_such_a_map || deep(|| value.items().iter().any(has_open_key)))
}

/// The value with each of its numbers 0, and those numbers.
pub fn shape_and_numbers(value: &Value) -> (Value, Vec<Value>) {
    let mut numbers = Vec::new();
    let shape = map_numbers(value, &mut |number| {
        numbers.push(number.clone());
        if as_polynomial(number).is_some() { Value::Field(Element::ZERO) } else { Rational::ZERO.into() }
    });
    (shape, numbers)
}

/// Replaces each `Num` and `Field` inside an appearance, from left to right.
pub fn map_numbers(value: &Value, change: &mut impl FnMut(&Value) -> Value) -> Value {
    match (value, value.kind()) {
        (Value::Num(_) | Value::Field(_) | Value::Symbolic(_), _) => change(value),
        (_, Some(kind)) => deep(|| Value::node(kind, value.items().iter().map(|item| map_numbers(item, change)))),
        _ => value.clone(),
    }
}
