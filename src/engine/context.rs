//! What both engines share while they work on one program.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use super::Settings;
use super::cuts::Enclosing;
use super::ending::{Exits, Stop};
use super::field;
use super::tuning::Tuning;
use super::value::Value;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::watch::Watch;
use crate::ir::{FunctionId, GlobalId, Program, Query};
use crate::number::{Element, Field, Rational};

/// A value built from more queries than this has a breakdown for the first ones only.
const MOST_RECORDS: usize = 256;

/// One call of a query that no other encloses. Its arguments hold no draws.
#[derive(Clone)]
pub struct Record {
    pub query: Query,
    pub span: Span,
    pub arguments: Vec<Value>,
    pub exits: Exits,
}

#[derive(Clone, Default)]
enum GlobalState {
    #[default]
    Waiting,
    Started,
    Done(Value, Rc<[Rc<Record>]>),
}

pub struct Context {
    pub program: Arc<Program>,
    pub watch: Rc<Watch>,
    pub tuning: Tuning,
    pub enclosing: Enclosing,
    /// The program that does nothing.
    pub skip: Value,
    field: Option<Field>,
    root: OnceCell<Element>,
    globals: RefCell<Vec<GlobalState>>,
    /// How many queries enclose the present evaluation, within its global.
    pub level: Cell<u32>,
    /// The queries behind the global that is being evaluated.
    pub records: RefCell<Vec<Rc<Record>>>,
    /// How often one has been offered to that list.
    pub recorded: Cell<u64>,
    /// The query in which the latest error arose.
    pub faulty: RefCell<Option<Record>>,
    /// Whether single runs are traced, so that both engines have to make the same draws.
    pub is_tracing: Cell<bool>,
}

impl Context {
    pub fn new(program: Arc<Program>, settings: Settings) -> Result<Self, Diagnostic> {
        let width = settings.within.as_ref().map(|width| Rational::new(width.numer().clone(), width.denom().clone()));
        let mut context = Self {
            watch: Rc::new(Watch::new(settings.limits.clone(), settings.monitor.clone(), settings.host.clone())),
            tuning: Tuning::new(&settings.shortcuts),
            enclosing: Enclosing::new(width),
            skip: Value::returning(Value::Unit),
            field: None,
            root: OnceCell::new(),
            globals: RefCell::new(vec![GlobalState::Waiting; program.globals.len()]),
            level: Cell::new(0),
            records: RefCell::default(),
            recorded: Cell::new(0),
            faulty: RefCell::default(),
            is_tracing: Cell::new(false),
            program,
        };
        let declared = context.program.field.as_ref();
        let order = settings.field.as_ref().or(declared.map(|declared| &declared.order));
        let declared = declared.filter(|declared| order == Some(&declared.order));
        context.field = order.map(|order| field::of_order(order, declared, &context.watch)).transpose()?;
        Ok(context)
    }

    #[inline]
    pub fn field(&self) -> Result<&Field, Diagnostic> {
        self.field.as_ref().ok_or_else(|| {
            Diagnostic::mistake("this needs a field, and no prime was given")
                .hint("add a line such as `field 17` to the main file, or pass `--field 17`")
        })
    }

    pub fn primitive_root(&self) -> Result<Element, Diagnostic> {
        if let Some(root) = self.root.get() {
            return Ok(root.clone());
        }
        let field = self.field()?;
        let declared = self.program.field.as_ref().filter(|declared| *field.size() == declared.order.clone().into());
        let root = field::generator(field, declared, &self.watch)?;
        Ok(self.root.get_or_init(|| root).clone())
    }

    /// The value of a global that is known and has no queries behind it.
    #[inline]
    pub fn plain_global(&self, id: GlobalId) -> Option<Value> {
        match &self.globals.borrow()[id as usize] {
            GlobalState::Done(value, records) if records.is_empty() => Some(value.clone()),
            _ => None,
        }
    }

    /// The value of a global, if it has been evaluated.
    pub fn known_global(&self, id: GlobalId) -> Option<Value> {
        if let GlobalState::Done(value, _) = &self.globals.borrow()[id as usize] { Some(value.clone()) } else { None }
    }

    /// Lets the globals that hold an enclosure, or a distribution with runs cut off, be evaluated again.
    pub fn forget_enclosures(&self) {
        // A game does not record what it has cut.
        let is_game = |record: &Record| self.enclosing.width.is_some() && matches!(record.query, Query::Optimum(..));
        let has_cut = |record: &Rc<Record>| !record.exits.cut_off().is_zero() || is_game(record);
        for state in self.globals.borrow_mut().iter_mut() {
            if matches!(state, GlobalState::Done(value, records) if value.is_open() || records.iter().any(has_cut)) {
                *state = GlobalState::Waiting;
            }
        }
    }

    /// The value of a global, from `evaluate` the first time.
    pub fn global<Need>(
        &self,
        id: GlobalId,
        evaluate: impl FnOnce(FunctionId) -> Result<Value, Stop<Need>>,
    ) -> Result<Value, Stop<Need>> {
        let global = &self.program.globals[id as usize];
        let state = self.globals.borrow()[id as usize].clone();
        let (value, records) = match state {
            GlobalState::Done(value, records) => (value, records),
            GlobalState::Started => {
                let error = Diagnostic::mistake(format!("the value of `{}` needs itself", global.name));
                return Err(error.note("only functions may recurse").into());
            }
            GlobalState::Waiting => {
                self.globals.borrow_mut()[id as usize] = GlobalState::Started;
                let outer = (self.level.take(), self.records.take(), self.is_tracing.take());
                let result = evaluate(global.function);
                let records: Rc<[_]> = self.records.replace(outer.1).into();
                self.level.set(outer.0);
                self.is_tracing.set(outer.2);
                let done = result.as_ref().map(|value| GlobalState::Done(value.clone(), records.clone()));
                self.globals.borrow_mut()[id as usize] = done.unwrap_or_default();
                (result?, records)
            }
        };
        records.iter().for_each(|record| self.record(record.clone()));
        Ok(value)
    }

    pub fn record(&self, record: Rc<Record>) {
        let mut records = self.records.borrow_mut();
        self.recorded.update(|count| count + 1);
        if self.level.get() == 0
            && records.len() < MOST_RECORDS
            && !records.iter().any(|known| Rc::ptr_eq(known, &record))
        {
            records.push(record);
        }
    }
}
