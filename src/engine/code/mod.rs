//! Turns functions into code for the stack machine, once for each [`Demand`] on their result.

mod account;
mod compile;
mod demand;
mod effects;
mod liveness;
mod slice;
mod views;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

pub use account::Account;
pub use demand::{Demand, Demands};
use effects::Effects;
pub use effects::cannot_fail;
pub use slice::{Slice, Treatment};
use smallvec::SmallVec;
pub use views::View;

use crate::base::collections::HashMap;
use crate::base::source::Span;
use crate::engine::context::Context;
use crate::engine::value::{Kind, Value};
use crate::ir::{ConstructorId, FunctionId, GlobalId, Primitive, Slot};

type Address = u32;

/// The first slots of a loop. What it reads of the variables around it comes next.
pub mod loop_slot {
    pub const LIST: usize = 0;
    pub const ACCUMULATOR: usize = 1;
    pub const POSITION: usize = 2;
    pub const INPUTS: usize = 3;
}

pub enum Instruction {
    Constant(Value),
    Copy(Slot),
    Move(Slot),
    Store(Slot),
    Pop,
    Global(GlobalId),
    /// Makes a node of this many values.
    Build(Kind, u32),
    /// The callee lies under `count` arguments. `recurs` marks a tail call that may lead back here.
    Call {
        count: u32,
        demand: Demand,
        recurs: bool,
    },
    /// Runs a loop as if it were a call, with `()` in the callee's place.
    Loop(Rc<Code>),
    Primitive(Primitive, u32),
    Member(u32),
    /// A member of a variable that is read again later.
    MemberOf(Slot, u32),
    /// Stands where an instruction was fused with the one before.
    Nothing,
    Jump(Address),
    JumpUnless(Address),
    /// Pops a value, and tells whether it has this constructor.
    IsVariant(ConstructorId),
    /// A loop's first instruction: pushes the next entry, or jumps if there is none.
    Next(Address),
    /// Goes back to it.
    Repeat,
    Return,
}

/// A function, or one loop of pure code. So a frame of the machine is in one loop at most.
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub spans: Vec<Span>,
    pub slots: usize,
    pub form: Form,
    /// The slots that are read before they are written.
    pub used: BTreeSet<Slot>,
    /// What is wanted of the result.
    pub demand: Demand,
    /// What is read of the first two arguments.
    pub arguments: [Demand; 2],
    pub account: Account,
    live: RefCell<HashMap<usize, Rc<BTreeSet<Slot>>>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Function,
    Loop { inputs: usize },
}

impl Code {
    /// The slots that may be read from this address on.
    pub fn live_at(&self, address: usize) -> Rc<BTreeSet<Slot>> {
        let mut known = self.live.borrow_mut();
        known.entry(address).or_insert_with(|| Rc::new(liveness::live_at(&self.instructions, address))).clone()
    }
}

type Views = Option<Rc<[View]>>;
type Variants = SmallVec<[(Demand, Rc<Code>); 1]>;

pub struct Codes {
    context: Rc<Context>,
    pub demands: Demands,
    effects: Effects,
    /// Whether draws that nothing reads are made all the same, so that a trace has them.
    keeps_draws: bool,
    slices: HashMap<(FunctionId, Demand), Rc<Slice>>,
    variants: Vec<Variants>,
    mentions: RefCell<HashMap<(FunctionId, Slot), bool>>,
    views: HashMap<(FunctionId, Slot, Demand), Views>,
}

impl Codes {
    pub fn new(context: Rc<Context>) -> Self {
        Self {
            demands: Demands::default(),
            effects: Effects::new(context.clone()),
            keeps_draws: context.is_tracing.get(),
            slices: HashMap::default(),
            variants: vec![Variants::new(); context.program.functions.len()],
            mentions: RefCell::default(),
            views: HashMap::default(),
            context,
        }
    }

    #[inline]
    pub fn get(&mut self, function: FunctionId, demand: Demand) -> Rc<Code> {
        match self.variants[function as usize].iter().find(|(own, _)| *own == demand) {
            Some((_, code)) => code.clone(),
            None => self.add(function, demand),
        }
    }

    #[cold]
    fn add(&mut self, function: FunctionId, demand: Demand) -> Rc<Code> {
        let slice = self.slice(function, demand);
        let body = &self.context.program.functions[function as usize].body;
        let code = Rc::new(compile::function(self, function, body, &slice, demand));
        self.variants[function as usize].push((demand, code.clone()));
        code
    }

    /// Whether a slot occurs in the function's body at all.
    pub fn mentions(&self, function: FunctionId, slot: Slot) -> bool {
        let search = || self.context.program.functions[function as usize].body.mentions(slot);
        *self.mentions.borrow_mut().entry((function, slot)).or_insert_with(search)
    }

    /// What a function, which may be a random one, reads of its first two arguments.
    #[inline]
    pub fn read_by(&mut self, function: &Value, demand: Demand) -> [Demand; 2] {
        match function.kind() {
            Some(Kind::Closure(function)) => self.get(function, demand).arguments,
            _ => [Demand::ALL; 2],
        }
    }
}
