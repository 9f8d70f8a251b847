//! Run-time values.
//!
//! Everything compound, programs and closures included, is a [`Node`] with a kind and items. So `==` and the hash see
//! through all of it, which is what lets states merge. They compare representations; the language's equality is
//! [`Value::compare`].

use std::borrow::Cow;
use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use smallvec::SmallVec;

use super::symbolic::Symbolic;
use crate::base::collections::hash_of;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::base::watch::Watch;
use crate::count::Origin;
use crate::ir::{ConstructorId, FunctionId, NONE, SOME};
use crate::number::{Element, Interval, Rational};

// A whole word for the tag keeps copies aligned, which the machine feels.
#[repr(u64)]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value {
    #[default]
    Unit,
    Bool(bool),
    Num(Rational),
    Field(Element),
    Str(Rc<String>),
    Node(Rc<Node>),
    /// Only the fast engine makes these.
    Symbolic(Symbolic),
}

/// What a node is, with its items in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Tuple,
    List,
    /// `[start, end]`: a list that is not built. The end is excluded, and not below the start.
    Range,
    /// `[key, value, key, value, …]`, sorted by key if no key is symbolic.
    Map,
    Data(ConstructorId),
    /// The captured values.
    Closure(FunctionId),
    /// `[distribution]`: a random function that has been drawn.
    Oracle(Origin),

    /// `[number]`: an entry of a fold that notes how it is read. Only the fast engine makes these.
    Watched(u32),
    /// `[low, high]`: a `Num` of which only these bounds are known. Only the fast engine makes these.
    Enclosure,
    /// A `Num` that depends on the counters of a loop, by its name. Only the fast engine makes these.
    Counted(u32),
    /// `[rest, factor, …]`: a field element, the rest plus the product of the factors. Only the fast engine makes these.
    Product,
    /// `[is_floored, constant, coefficient, quantity, …]`: a `Num` that is linear in wide draws. Only the fast engine makes these.
    Combination,

    /// The value of this node of a plan. Only the tracer makes these, and the next three.
    Traced(usize),
    /// `[condition, then, otherwise]`: one of two values, by a traced condition.
    Either,
    /// `[guard, entry, …]`: the list of the entries whose guard holds.
    Guarded,
    /// What a node of a plan has for a value in a run that does not get to it.
    Absent,

    /// `[list]`
    Uniform,
    /// `[value, probability, …]`, each probability positive.
    Table,
    /// `[program, weight, …]`: what `dist` and `execute` give.
    Mixture,
    UniformField,
    /// `[distribution]`
    RandomFunction,
    /// `[distribution]`: one that is not hidden itself. It is never sampled: see [`Kind::Unseen`].
    Hidden,

    /// `[value]`
    Return,
    /// `[program, function]`
    Bind(Span),
    /// `[distribution]`
    Sample(Span),
    /// `[program]`: the `Sample` of a distribution that was hidden.
    Unseen,
    /// `[list]`
    Choose(Span),
    /// `[value]`
    Reveal(Span),
    /// `[label]`
    Fail(Span),
    Discard(Span),
    Endless,
    /// `[amount]`
    Tick,
    Get,
    /// `[state]`
    Put,
    /// `[function]`
    Modify,
    /// `[state, program]`
    WithState,
    /// `[no results yet, list, body]`
    For(Span),
    /// `[initial, list, body]`
    Fold(Span),
    /// `[initial, condition, body]`
    Loop(Span),
    /// `[function, argument, …]`: the program that this call gives. Only the fast engine makes these.
    Deferred,
    /// `[state, program]`: just the runs that yield a value, at no cost. It stands in a mixture for values that hold
    /// draws of their own, which have to be made anew each time. As for `execute`, it may yield `Some((value, state))`.
    Survivors {
        executed: bool,
    },
}

impl Kind {
    /// Whether such a node stands for a plain value that the fast engine has not worked out.
    #[inline]
    pub fn is_stand_in(self) -> bool {
        use Kind::*;
        matches!(self, Product | Combination | Counted(_) | Watched(_) | Enclosure | Traced(_) | Either | Guarded)
    }
}

pub type Weighted = Vec<(Value, Rational)>;
pub type Items = SmallVec<[Value; 3]>;

/// Says that each symbol in a node is an answer or a key of a random function, and which draws of one query those
/// depend on. That stays true, so that a large value such as a Merkle tree is searched for its draws only once.
#[derive(Clone, Copy, Debug)]
pub struct KeyedDraws {
    pub level: u8,
    /// A bit for the index of each.
    pub indices: u16,
}

#[derive(Clone, Debug)]
pub struct Node {
    kind: Kind,
    items: Items,
    /// Whether a symbolic value, a random function, or something else that stands in for a plain value is inside.
    open: bool,
    /// Whether a watched number may be inside.
    watched: bool,
    keyed_draws: Cell<Option<KeyedDraws>>,
    /// 0 until it is needed.
    hash: Cell<u64>,
}

impl Node {
    fn content_hash(&self) -> u64 {
        if self.hash.get() == 0 {
            self.hash.set(deep(|| hash_of(&(self.kind, &self.items))) | 1);
        }
        self.hash.get()
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && deep(|| self.items == other.items)
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.content_hash());
    }
}

impl Drop for Node {
    #[inline]
    fn drop(&mut self) {
        if self.items.iter().any(|item| matches!(item, Value::Node(node) if Rc::strong_count(node) <= self.items.len()))
        {
            deep(|| self.items.clear());
        }
    }
}

impl Value {
    #[inline]
    pub fn node(kind: Kind, items: impl IntoIterator<Item = Value>) -> Self {
        let open = matches!(kind, Kind::Oracle(_)) || kind.is_stand_in();
        let watched = matches!(kind, Kind::Watched(_));
        let empty = Node { kind, open, watched, items: Items::new(), keyed_draws: Cell::new(None), hash: Cell::new(0) };
        let (mut new, source) = (Rc::new(empty), items.into_iter());
        // Filling the node where it lies saves copying it.
        let node = Rc::get_mut(&mut new).expect("nothing else holds a new node");
        if source.size_hint().0 > node.items.inline_size() {
            node.items.reserve_exact(source.size_hint().0);
        }
        for item in source {
            node.open |= item.is_open();
            node.watched |= item.holds_watched();
            node.items.push(item);
        }
        if node.items.is_empty() && kind == Kind::Tuple { Self::Unit } else { Self::Node(new) }
    }

    /// The program `return value`.
    pub fn returning(value: Self) -> Self {
        Self::node(Kind::Return, [value])
    }

    pub fn pair(first: Self, second: Self) -> Self {
        Self::node(Kind::Tuple, [first, second])
    }

    pub fn option(content: Option<Self>) -> Self {
        Self::node(Kind::Data(if content.is_some() { SOME } else { NONE }), content)
    }

    pub fn oracle(origin: Origin, distribution: Self) -> Self {
        Self::node(Kind::Oracle(origin), [distribution])
    }

    #[inline]
    pub fn take(&mut self) -> Self {
        std::mem::take(self)
    }

    /// Whether the value depends on draws that are not written out in it.
    #[inline]
    pub fn is_open(&self) -> bool {
        match self {
            Self::Node(node) => node.open,
            Self::Symbolic(_) => true,
            _ => false,
        }
    }

    #[inline]
    pub fn holds_watched(&self) -> bool {
        matches!(self, Self::Node(node) if node.watched)
    }

    /// Whether a symbol or a random function is inside.
    pub fn holds_draws(&self) -> bool {
        self.any_open(&mut |_| true)
    }

    /// What has been [noted](Self::note_keyed_draws) of this node.
    #[inline]
    pub fn keyed_draws(&self) -> Option<KeyedDraws> {
        if let Self::Node(node) = self { node.keyed_draws.get() } else { None }
    }

    pub fn note_keyed_draws(&self, draws: KeyedDraws) {
        if let Self::Node(node) = self {
            node.keyed_draws.set(Some(draws));
        }
    }

    /// Whether both are one node in memory.
    #[inline]
    pub fn is_same_node(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Node(own), Self::Node(theirs)) if Rc::ptr_eq(own, theirs))
    }

    #[inline]
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Node(node) => Some(node.kind),
            _ => None,
        }
    }

    #[inline]
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Node(node) => &node.items,
            _ => &[],
        }
    }

    /// Moves the items out if nothing else holds the node, so that a list inside can still grow in place.
    #[inline]
    pub fn give_items(self, receiver: &mut Vec<Self>) {
        let Self::Node(mut node) = self else { return };
        match Rc::get_mut(&mut node) {
            Some(own) => receiver.extend(own.items.iter_mut().map(Self::take)),
            None => receiver.extend_from_slice(&node.items),
        }
    }

    /// The items of a node whose kind says how many there are.
    #[inline]
    pub fn into_parts<const N: usize>(mut self) -> [Self; N] {
        if let Self::Node(node) = &mut self
            && let Some(own) = Rc::get_mut(node)
        {
            return std::array::from_fn(|position| own.items[position].take());
        }
        std::array::from_fn(|position| self.items()[position].clone())
    }

    /// Replaces some items, in place if nothing else holds the node.
    pub fn splice(&mut self, range: std::ops::Range<usize>, new: &[Self]) {
        let Self::Node(node) = self else { return };
        let node = Rc::make_mut(node);
        let removes_open = node.items.drain(range.clone()).filter(Self::is_open).count() > 0;
        node.items.insert_many(range.start, new.iter().cloned());
        node.open = new.iter().any(Self::is_open)
            || if removes_open { node.items.iter().any(Self::is_open) } else { node.open };
        node.watched |= new.iter().any(Self::holds_watched);
        node.hash.set(0);
        node.keyed_draws.set(None);
    }

    pub fn append(&mut self, new: &[Self]) {
        let Self::Node(node) = self else { return };
        let node = Rc::make_mut(node);
        node.items.extend(new.iter().cloned());
        node.open = node.open || new.iter().any(Self::is_open);
        node.watched = node.watched || new.iter().any(Self::holds_watched);
        node.hash.set(0);
        node.keyed_draws.set(None);
    }

    /// How many items a change would have to copy.
    pub fn cost_to_change(&self) -> usize {
        match self {
            Self::Node(node) if Rc::strong_count(node) > 1 => node.items.len(),
            _ => 0,
        }
    }

    #[inline]
    pub fn is_true(&self) -> bool {
        matches!(self, Self::Bool(true))
    }

    /// The distribution as it is to all but the chooser.
    pub fn unhidden(&self) -> &Self {
        if self.kind() == Some(Kind::Hidden) { &self.items()[0] } else { self }
    }

    /// The number, which the type checker has promised.
    #[inline]
    pub fn number(&self) -> &Rational {
        match self {
            Self::Num(number) => number,
            _ => unreachable!("a concrete `Num` was expected, not {self:?}"),
        }
    }

    pub fn text(&self) -> &Rc<String> {
        match self {
            Self::Str(text) => text,
            _ => unreachable!("a `Str` was expected, not {self:?}"),
        }
    }

    /// The length of a list.
    #[inline]
    pub fn length(&self) -> Rational {
        match (self.kind(), self.items()) {
            (Some(Kind::Range), [start, end]) => end.number() - start.number(),
            (_, items) => items.len().into(),
        }
    }

    /// An entry of a list, at a whole-number position.
    #[inline]
    pub fn entry(&self, position: &Rational) -> Option<Self> {
        match (self.kind(), self.items()) {
            (Some(Kind::Range), [start, end]) => {
                let entry = start.number() + position;
                (!position.is_negative() && entry < *end.number()).then_some(Self::Num(entry))
            }
            (_, items) => items.get(position.to_usize()?).cloned(),
        }
    }

    /// The entries of a list, made only as they are needed.
    pub fn entries(&self) -> impl Iterator<Item = Self> + '_ {
        (0..).map_while(|position| self.entry(&Rational::integer(position)))
    }

    /// All the entries of a list.
    pub fn built(&self, watch: &Watch) -> Result<Cow<'_, [Self]>, Diagnostic> {
        if self.kind() != Some(Kind::Range) {
            return Ok(Cow::Borrowed(self.items()));
        }
        watch.spend(watch.allow_list(&self.length())?)?;
        Ok(self.entries().collect())
    }

    /// The language's order and equality, on concrete values of one type.
    pub fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Num(left), Self::Num(right)) => left.cmp(right),
            (Self::Field(left), Self::Field(right)) => left.cmp(right),
            (Self::Bool(left), Self::Bool(right)) => left.cmp(right),
            (Self::Str(left), Self::Str(right)) => left.cmp(right),
            (Self::Node(left), Self::Node(right)) if !Rc::ptr_eq(left, right) => {
                deep(|| match (left.kind, right.kind) {
                    (Kind::Range, Kind::Range) => first_difference(self.entries().take(1), other.entries())
                        .then(self.length().cmp(&other.length())),
                    (Kind::Range, Kind::List) | (Kind::List, Kind::Range) => {
                        first_difference(self.entries(), other.entries()).then(self.length().cmp(&other.length()))
                    }
                    _ => (left.kind.cmp(&right.kind))
                        .then_with(|| first_difference(left.items.iter(), right.items.iter()))
                        .then(left.items.len().cmp(&right.items.len())),
                })
            }
            // What two closures of one generic function capture can differ in type.
            _ => self.rank().cmp(&other.rank()),
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Unit => 0,
            Self::Bool(_) => 1,
            Self::Num(_) => 2,
            Self::Field(_) => 3,
            Self::Str(_) => 4,
            Self::Node(_) | Self::Symbolic(_) => 5,
        }
    }

    /// Whether the test holds of the value or of a part, looking at open ones only.
    pub fn any_open_part(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        self.is_open() && (test(self) || deep(|| self.items().iter().any(|item| item.any_open_part(test))))
    }

    /// The same, but for the nodes whose hash is known.
    pub fn any_unhashed_part(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        let is_hashed = matches!(self, Self::Node(node) if node.hash.get() != 0);
        let is_new = self.is_open() && !is_hashed;
        is_new && (test(self) || deep(|| self.items().iter().any(|item| item.any_unhashed_part(test))))
    }

    /// Visits the symbolic values and random functions inside, until `visit` says to stop. Tells whether it did.
    pub fn any_open(&self, visit: &mut impl FnMut(&Self) -> bool) -> bool {
        match self {
            Self::Symbolic(_) => visit(self),
            Self::Node(node) if node.open => {
                (matches!(node.kind, Kind::Oracle(_)) && visit(self))
                    || deep(|| node.items.iter().any(|item| item.any_open(visit)))
            }
            _ => false,
        }
    }
}

/// The numbers that a value may be, if it is a plain `Num` or an enclosure.
pub fn interval_of(value: &Value) -> Option<Interval> {
    match (value, value.kind(), value.items()) {
        (Value::Num(number), ..) => Some(Interval::point(number.clone())),
        (_, Some(Kind::Enclosure), [low, high]) => {
            Some(Interval { low: low.number().clone(), high: high.number().clone() })
        }
        _ => None,
    }
}

fn first_difference<T: std::borrow::Borrow<Value>>(
    left: impl Iterator<Item = T>,
    right: impl Iterator<Item = T>,
) -> Ordering {
    left.zip(right)
        .map(|(left, right)| left.borrow().compare(right.borrow()))
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

impl From<Rational> for Value {
    fn from(number: Rational) -> Self {
        Self::Num(number)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Str(Rc::new(text))
    }
}
