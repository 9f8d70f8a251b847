//! A run that is under way, and the place that it is to the solver: its numbers, and the *control* that is left when each
//! is replaced by a hole. In a control, `Counted(i)` is the hole for the i-th number.

use super::arithmetic::is_counted;
use super::nonces::UNKNOWN;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::base::watch::Watch;
use crate::engine::code::Demand;
use crate::engine::fast::symbolic::{Solver, try_rewrite};
use crate::engine::fast::{Path, Stop, World};
use crate::engine::growth::{Holder, Position};
use crate::engine::tuning::threshold::COUNTED_MEMBERS;
use crate::engine::value::{Kind, Value};
use crate::markov::Formula;

/// What a frame does with the value that is returned to it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// Calls the rest of a bind, which the frame holds.
    Rest,
    /// Goes on with the loop, fold or `for` that it holds.
    Again,
    /// Puts back the state that it holds.
    Leave,
    /// Applies the [summary](super::returns) with this layout, whose coefficients it holds.
    Summary(usize),
}

#[derive(Clone)]
pub struct Frame {
    pub role: Role,
    /// What it reads of that value.
    pub demand: Demand,
    pub held: Value,
}

#[derive(Clone, Default)]
pub struct Run {
    pub program: Value,
    /// What is to do afterwards, the next thing last.
    pub frames: Vec<Frame>,
    pub state: Value,
    pub path: Path,
    /// The sum of its ticks in this step.
    pub cost: Formula,
    /// The binds that it has been at in this step.
    pub trail: Vec<Span>,
}

/// A run as one world, so that its draws can be put in normal form, and it can be compared.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Control {
    roles: Vec<(Role, Demand)>,
    /// Its value is a tuple of what each frame holds, the program, and the notes on [nonces](super::nonces).
    pub world: World,
}

impl Run {
    /// All but the cost and the trail.
    pub fn pack(self) -> Control {
        let roles = self.frames.iter().map(|frame| (frame.role, frame.demand)).collect();
        let parts = self.frames.into_iter().map(|frame| frame.held).chain([self.program]);
        Control { roles, world: World { value: Value::node(Kind::Tuple, parts), state: self.state, path: self.path } }
    }
}

impl Control {
    /// The run, and the notes if there are any.
    pub fn unpack(self) -> (Run, Value) {
        let World { value, state, path } = self.world;
        let mut parts = value.items().iter().cloned();
        let frame = |((role, demand), held)| Frame { role, demand, held };
        let frames = self.roles.into_iter().zip(parts.by_ref()).map(frame).collect();
        let [program, notes] = std::array::from_fn(|_| parts.next().unwrap_or_default());
        (Run { program, frames, state, path, ..Run::default() }, notes)
    }

    /// Leaves holes for the numbers, and gives those.
    pub fn take_numbers(&mut self, watch: &Watch) -> Result<Vec<(Position, Value)>, Diagnostic> {
        let (mut taker, mut parts) = (Taker { watch, numbers: Vec::new() }, Vec::new());
        for (index, part) in self.world.value.items().iter().enumerate() {
            let holder = match self.roles.get(index) {
                Some((Role::Summary(layout), _)) => Holder::Returns(*layout),
                Some((Role::Leave, _)) => Holder::State,
                _ => Holder::Program,
            };
            parts.push(taker.take(part, &mut Position::of(holder), true)?);
        }
        self.world.value = Value::node(Kind::Tuple, parts);
        self.world.state = taker.take(&self.world.state, &mut Position::of(Holder::State), true)?;
        Ok(taker.numbers)
    }
}

/// The value with holes for its numbers, and those.
pub fn shape_of(value: &Value, watch: &Watch) -> Result<(Value, Vec<Value>), Diagnostic> {
    let mut taker = Taker { watch, numbers: Vec::new() };
    let shape = taker.take(value, &mut Position::of(Holder::Program), true)?;
    Ok((shape, taker.numbers.into_iter().map(|(_, number)| number).collect()))
}

struct Taker<'a> {
    watch: &'a Watch,
    numbers: Vec<(Position, Value)>,
}

impl Taker<'_> {
    /// A counted number is taken wherever it is. A plain one is taken only where it `may_count`: not as a probability or a
    /// key, say, and not from a long list.
    fn take(&mut self, value: &Value, position: &mut Position, may_count: bool) -> Result<Value, Diagnostic> {
        self.watch.spend(4)?;
        if is_counted(value) || may_count && matches!(value, Value::Num(_)) {
            self.numbers.push((position.clone(), value.clone()));
            return Ok(Value::node(Kind::Counted(self.numbers.len() as u32 - 1), []));
        }
        let may_count = may_count && value.items().len() <= COUNTED_MEMBERS;
        let Some(kind) = value.kind().filter(|_| may_count || value.is_open()) else { return Ok(value.clone()) };
        let (before, mut items) = (self.numbers.len(), Vec::new());
        for (index, item) in value.items().iter().enumerate() {
            let holder = match (kind, value.items().get(2).and_then(Value::kind)) {
                (Kind::Closure(function), _) => Some(Holder::Capture(function, index)),
                (Kind::Loop(_) | Kind::Fold(_), Some(Kind::Closure(body))) if index == 0 => Some(Holder::Carried(body)),
                (Kind::Deferred, _) => match value.items()[0].kind() {
                    Some(Kind::Closure(function)) if index > 0 => Some(Holder::Argument(function, index - 1)),
                    _ => None,
                },
                _ => None,
            };
            let may_count = may_count && may_hold_counters(kind, index);
            items.push(deep(|| match holder {
                Some(holder) => self.take(item, &mut Position::of(holder), may_count),
                None => position.inside(kind, index, |position| self.take(item, position, may_count)),
            })?);
        }
        Ok(if self.numbers.len() == before { value.clone() } else { Value::node(kind, items) })
    }
}

/// Whether the engine can do with a counted number in this item.
fn may_hold_counters(kind: Kind, index: usize) -> bool {
    match kind {
        Kind::Tuple | Kind::List | Kind::Data(_) | Kind::Closure(_) | Kind::Deferred => true,
        Kind::Return | Kind::Bind(_) | Kind::Put | Kind::Modify | Kind::WithState | Kind::Loop(_) => true,
        Kind::Fold(_) | Kind::For(_) => index != 1,
        Kind::Map => index % 2 == 1,
        _ => false,
    }
}

impl Solver {
    /// The value with these numbers in its holes.
    pub(super) fn filled(&self, value: &Value, numbers: &[Formula]) -> Result<Value, Stop> {
        let fill = &mut |part: &Value| -> Result<Option<Value>, Stop> {
            let number = match (part.kind(), part.items()) {
                (Some(Kind::Counted(UNKNOWN)), _) => return Ok(None),
                (Some(Kind::Counted(hole)), [slope, offset]) => {
                    let scaled = self.formulas().scale(&numbers[hole as usize], slope.number())?;
                    self.formulas().add(&scaled, &offset.number().clone().into())?
                }
                (Some(Kind::Counted(hole)), _) => numbers[hole as usize].clone(),
                _ => return Ok(None),
            };
            Ok(Some(self.value_of(number)))
        };
        Ok(try_rewrite(value, fill)?.unwrap_or_else(|| value.clone()))
    }
}
